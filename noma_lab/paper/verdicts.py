"""Rules that turn measured means into a verdict on a claim. `docs/paper.md` states them."""

import itertools
import math
from collections.abc import Iterable, Sequence

from noma_lab.paper.exhibit import Claim
from noma_lab.paper.study import Mean

CLEAR = 3  # standard errors
SMALL = 0.05  # of a sum rate or a budget
LARGE = 0.10  # of a sum rate or of the draws
NEARLY_ALL = 0.95  # of the draws


def trend(claim: str, lines: Iterable[Sequence[Mean]], *, rises: bool) -> Claim:
    """Judge a direction: most steps along the lines must take it, and none may clearly oppose it."""
    steps = [
        ((after.value - before.value) * (1 if rises else -1), math.hypot(before.error, after.error))
        for line in lines
        for before, after in itertools.pairwise(line)
    ]
    agree, oppose = sum(step > 0 for step, _ in steps), sum(step < -CLEAR * error for step, error in steps)
    verb, opposite = ("Rises", "fall") if rises else ("Falls", "rise")
    measured = f"{verb} in {agree} of {len(steps)} steps; clear {opposite}s: {oppose}"
    return judged(claim, measured, 2 * agree > len(steps) and not oppose, *(error for _, error in steps))


def bounded(
    claim: str,
    name: str,
    values: Iterable[float],
    form: str,
    *,
    low: float = -math.inf,
    high: float = math.inf,
    most: bool = False,
) -> Claim:
    """Judge whether a quantity is at least `low`, or at most `high`, at every setting or at `most` of them."""
    found = list(values)
    within = sum(low <= value <= high for value in found)
    limit = f"at most {high:{form}}" if high < math.inf else f"at least {low:{form}}"
    measured = f"{name} {span(found, form)}; {limit} at {within} of {len(found)} settings"
    return judged(claim, measured, 2 * within > len(found) if most else within == len(found), *found)


def clearly_positive(claim: str, name: str, means: Iterable[Mean]) -> Claim:
    """Judge whether a paired difference is clearly above 0 at every setting. More draws may yet make it so."""
    found = list(means)
    clear = sum(mean.value > CLEAR * mean.error for mean in found)
    measured = f"{name} {span([m.value for m in found], '.3f')}; clear at {clear} of {len(found)} settings"
    refuted = any(mean.value < -CLEAR * mean.error for mean in found)
    return Claim(claim, measured, True if clear == len(found) else False if refuted else None)


def often(claim: str, happens: Mean, draws: str, *, low: float = NEARLY_ALL) -> Claim:
    """Judge whether a thing happens on at least the share `low` of some `draws`."""
    return judged(claim, f"On {happens.total:,} of {happens.draws:,} {draws}", happens.value >= low, happens.value)


def judged(claim: str, measured: str, holds: bool, *evidence: float) -> Claim:
    """Return a claim with its verdict, which is open if too few draws left any of the evidence NaN."""
    if any(math.isnan(value) for value in evidence):
        return Claim(claim, "Too few draws", None)
    return Claim(claim, measured, bool(holds))


def loss(worse: Mean, better: Mean) -> float:
    """Return the share of one mean that another loses."""
    return 1 - worse.value / better.value if better.value else math.nan


def span(values: Sequence[float], form: str) -> str:
    """Describe the range of some values."""
    return f"{min(values):{form}} to {max(values):{form}}"
