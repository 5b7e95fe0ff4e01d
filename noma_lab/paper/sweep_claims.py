"""What the paper says of Figures 2 to 6."""

from collections.abc import Sequence

import numpy as np

from noma_lab.paper.exhibit import Claim
from noma_lab.paper.study import Mean
from noma_lab.paper.sweeps import FEMTO, MACRO, SWEEPS, Curves, Results, Setting
from noma_lab.paper.verdicts import LARGE, SMALL, bounded, clearly_positive, judged, loss, trend

_USERS, _RATES = SWEEPS[:1], SWEEPS[1:]
_FEWEST, _MOST = Setting((2, 2), (1, 1)), Setting((4, 6), (1, 1))
_SEMI = "semi-centralized"


def pair_claims(macro: Sequence[Sequence[Mean]], femto: Sequence[Sequence[Mean]]) -> list[Claim]:
    """Judge Ψ, given with a row for each distance and a column for each number of users."""
    far, near = (np.array([[mean.value for mean in row] for row in cell]) for cell in (macro, femto))
    by_users, by_distance = np.ptp(near, axis=1).mean(), np.ptp(near, axis=0).mean()
    return [
        trend("Ψ grows with a cell's users", [*macro, *femto], rises=True),
        trend("The femto cell's Ψ falls as the stations move apart", zip(*femto, strict=True), rises=False),
        judged(
            "Users move the femto cell's Ψ more than distance does",
            f"Mean range {by_users:.2f} over users and {by_distance:.2f} over distance",
            by_users > by_distance,
        ),
        bounded(
            "Distance hardly moves the macro cell's Ψ",
            "Range over distance, against the mean,",
            np.ptp(far, axis=0) / np.where(far.any(axis=0), far.mean(axis=0), np.nan),
            ".1%",
            high=SMALL,
        ),
    ]


def outage_claims(results: Results) -> list[Claim]:
    """Judge Figure 2's outages."""
    lost = _lines(results, "frpa outage where jspa has none", _USERS)
    return [
        clearly_positive("JSPA has less outage than JRPA", "Gap", _each(results, "jrpa outage over jspa")),
        clearly_positive("JRPA has less outage than FRPA", "Gap", _each(results, "frpa outage over jrpa")),
        trend("With more users, FRPA loses more of JSPA's feasible draws", lost, rises=True),
        trend("Even JSPA's outage grows with the users", _lines(results, "jspa outage", _USERS), rises=True),
    ]


def sum_rate_claims(results: Results) -> list[Claim]:
    """Judge Figure 3."""
    reversals = sum(m.total for name in ("jrpa beats jspa", "frpa beats jrpa") for m in _each(results, name))
    draws = sum(mean.draws for mean in _each(results, "jspa sum rate"))
    losses = _losses(results, "jrpa")
    return [
        judged("JSPA ≥ JRPA ≥ FRPA", f"{reversals} reversals in {draws:,} draws", reversals == 0),
        trend("More users lower the sum rate", _lines(results, "jspa sum rate", _USERS), rises=False),
        trend("Higher minimum rates lower the sum rate", _lines(results, "jspa sum rate", _RATES), rises=False),
        judged(
            "JRPA is close to JSPA with 2 + 2 users, and less so with more",
            f"It loses {losses[_FEWEST]:.1%} with 2 + 2 and {losses[_MOST]:.1%} with 4 + 6",
            losses[_FEWEST] <= SMALL and losses[_FEWEST] < losses[_MOST],
            losses[_FEWEST],
            losses[_MOST],
        ),
        bounded("FRPA is always far below JSPA", "It loses", _losses(results, "frpa").values(), ".1%", low=LARGE),
    ]


def framework_outage_claims(results: Results) -> list[Claim]:
    """Judge Figure 4."""
    extra = [means["distributed outage"].value - means[f"{_SEMI} outage"].value for means in results.values()]
    claims = [bounded("Distributed has far more outage than semi-centralized", "Gap", extra, ".2f", low=LARGE)]
    for search, method in (("on the paper's grid", f"{_SEMI}-grid"), ("solved exactly", _SEMI)):
        for load, sweeps in (("more macro users", _USERS), ("a higher macro rate", _RATES)):
            gaps = _lines(results, f"{method} outage over jspa", sweeps, [MACRO])
            claims.append(trend(f"Semi-centralized's extra outage, {search}, falls with {load}", gaps, rises=False))
    return claims


def power_claims(results: Results) -> list[Claim]:
    """Judge Figure 5. A cell's load is its users or its minimum rate."""
    femto, macro = "jspa femto alpha", "jspa macro alpha"
    moved = [np.ptp([mean.value for mean in line]) for line in _lines(results, femto, SWEEPS, [MACRO])]
    excess = [means[f"{_SEMI} macro alpha"].value - means[macro].value for means in results.values()]
    higher = _each(results, f"{_SEMI} macro alpha is higher")
    times, draws = sum(mean.total for mean in higher), sum(mean.draws for mean in higher)
    femto_means, macro_means = ([mean.value for mean in _each(results, name)] for name in (femto, macro))
    return [
        trend("Femto α grows with the femto load", _lines(results, femto, SWEEPS, [FEMTO]), rises=True),
        trend("Femto α falls with the macro load", _lines(results, femto, SWEEPS, [MACRO]), rises=False),
        bounded("The macro load hardly moves femto α", "Range", moved, ".3f", high=SMALL),
        bounded("Femto α mostly reaches 0.9", "Mean", femto_means, ".2f", low=0.9, most=True),
        trend("Macro α grows with the macro load", _lines(results, macro, SWEEPS, [MACRO]), rises=True),
        trend("Macro α falls with the femto load", _lines(results, macro, SWEEPS, [FEMTO]), rises=False),
        bounded("Macro α is typically below 0.6", "Mean", macro_means, ".2f", high=0.6, most=True),
        judged(
            "Semi-centralized macro α never passes the centralized one",
            f"Its mean does at {sum(e > 0 for e in excess)} of {len(excess)} settings, "
            f"and it does on {times:,} of {draws:,} feasible draws",
            max(excess) <= 0,
            *excess,
        ),
        bounded("The two macro α are close", "Gap", np.abs(excess), ".3f", high=SMALL),
    ]


def framework_rate_claims(results: Results) -> list[Claim]:
    """Judge Figure 6."""
    semi, distributed = _losses(results, _SEMI), _losses(results, "distributed")
    return [
        bounded(
            "Semi-centralized is mostly near the optimum", "It loses", semi.values(), ".1%", high=SMALL, most=True
        ),
        nearest_with_few_femto_users("It is nearest with few femto users", semi),
        bounded("Distributed is far below the optimum", "It loses", distributed.values(), ".1%", low=LARGE),
    ]


def nearest_with_few_femto_users(claim: str, losses: dict[Setting, float]) -> Claim:
    """Judge whether a method loses less at the start of the sweep over femto users than at its end."""
    few, many = (float(np.mean([losses[row[end]] for row in SWEEPS[0].rows])) for end in (0, -1))
    return judged(claim, f"It loses {few:.1%} with 2 and {many:.1%} with 6", few < many, few, many)


def _each(results: Results, quantity: str) -> list[Mean]:
    return [means[quantity] for means in results.values()]


def _losses(results: Results, method: str) -> dict[Setting, float]:
    return {
        setting: loss(means[f"{method} sum rate"], means["jspa sum rate"]) for setting, means in results.items()
    }


def _lines(
    results: Results, quantity: str, sweeps: Sequence[Curves], along: Sequence[int] = (MACRO, FEMTO)
) -> list[list[Mean]]:
    """Return the lines of the sweeps on which only the value of one cell of `along` changes."""
    return [
        [results[setting][quantity] for setting in line]
        for sweep in sweeps
        for cell in along
        for line in (sweep.rows if cell == FEMTO else zip(*sweep.rows, strict=True))
    ]
