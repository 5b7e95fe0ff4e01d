"""Choosing how to read stored gains: which axis is which, and whether `cell` counts the stations from 0 or 1.

A *reading* is one answer to both. A file seldom names its axes, so its sizes must decide. `cell` gives the number
of users, but only a least number of stations, since a station may be *idle*: it has gains, and no users. So every
reading that fits is listed, the unlikely ones are set aside, and a file that could still mean two networks is
refused.

| Each user's station comes from | The reading is chosen by |
| --- | --- |
| an array `cell` | `reading_for_cell` |
| a rule, `strongest` or `diagonal` | `reading_for_rule` |
| nothing, since the stated axes have none for stations | `reading_for_one_station` |

The *usual* orders are `station,user`, `draw,station,user` and `station,user,draw`. A *few* idle stations are one,
or fewer than there are users; more than that look like draws. `refusals.py` words the errors.
"""

from noma_env.files.arrays import refusals
from noma_env.files.arrays.association import Association
from noma_env.files.arrays.axes import DRAWS_FIRST, USUAL, Reading, distinct, possible_readings
from noma_env.files.arrays.clues import Clues
from noma_env.files.questions import Choice, asking


def reading_for_cell(clues: Clues, meanings: list[Association]) -> tuple[Reading, Association, list[str]]:
    """Return the file's one reading, the meaning of its `cell`, and a warning if the user should check them.

    The examples are for `cell = [0, 0, 1]`, which is 3 users of 2 stations, in a file that says nothing else.

    | Likely readings | Example | Result |
    | --- | --- | --- |
    | none | 4 × 5 | refused: no axis can be the users' |
    | one, in a usual order | 9 × 2 × 3 | taken |
    | one, in another order | 9 × 3 × 2 | taken, with a warning |
    | one, with many idle stations | 50 × 3 | refused, unless idle stations are expected: it may be stacked draws |
    | several | 2 × 2 × 3 | refused, with the keywords for each |
    """
    fitting = {meaning: readings for meaning in meanings if (readings := clues.readings_that_fit(meaning))}
    if not fitting:
        raise refusals.cell_does_not_fit(clues, meanings)
    association, may_be_swapped = _one_meaning(clues, fitting)
    likely = _likely_readings(clues, association, fitting[association])
    if not likely:
        raise refusals.cell_does_not_fit(clues, [association])
    reading = likely[0]
    if len(likely) > 1 or not (_expects_idle(clues, association) or _has_few_idle(reading, association)):
        raise refusals.reading_is_unclear(clues, association, likely)
    return reading, association, _warnings(clues, association, reading, may_be_swapped)


def reading_for_rule(clues: Clues, rule: str) -> Reading:
    """Return the one reading of gains whose users get their stations by a rule.

    A rule gives no number of users, so only the stated axes, the budgets and a square `diagonal` narrow the choice.
    """
    fitting = [reading for reading in possible_readings(clues.shape, clues.axes) if clues.fits_rule(reading, rule)]
    if not clues.axes:  # Nothing calls for an axis of draws that the file lacks.
        fitting = [reading for reading in fitting if len(reading.axes) <= max(len(clues.shape), 2)]
    readings = distinct(fitting)
    if not readings:
        raise refusals.rule_does_not_fit(clues, rule)
    if len(readings) > 1:
        raise refusals.rule_leaves_order_unclear(clues, rule, readings)
    return readings[0]


def reading_for_one_station(clues: Clues) -> Reading:
    """Return the one reading of gains whose stated axes include none for stations. They need no `cell`."""
    readings = distinct(possible_readings(clues.shape, clues.axes))
    if not readings:
        raise refusals.axes_do_not_fit(clues)
    if clues.counts_stations:
        raise refusals.too_many_budgets(clues)
    if len(readings) > 1:
        raise refusals.spare_axes(f"{clues.subject}.")
    return readings[0]


def _one_meaning(clues: Clues, fitting: dict[Association, list[Reading]]) -> tuple[Association, bool]:
    """Choose among the meanings of `cell`. Return also whether draws and users might be the other way round.

    A vector has one meaning. A matrix may be one-hot, or a list of stations for each draw, and either way round.

    | Meanings that fit the gains | Result |
    | --- | --- |
    | one | taken |
    | one-hot, and lists that fit only in an unusual order or with many idle stations | one-hot is taken |
    | lists either way round, of which one gives `draw,station,user`, outside MATLAB | that one, with a warning |
    | any others | refused |
    """
    if any(meaning.is_one_hot for meaning in fitting):
        fitting = {
            meaning: readings
            for meaning, readings in fitting.items()
            if meaning.is_one_hot
            or any(r.axes_of_a_carrier in USUAL and _has_few_idle(r, meaning) for r in readings)
        }
    elif len(fitting) > 1 and not clues.matlab:
        draws_first = [meaning for meaning in fitting if any(r.axes == DRAWS_FIRST for r in fitting[meaning])]
        if len(draws_first) == 1:
            return draws_first[0], True
    if len(fitting) > 1:
        raise refusals.meaning_is_unclear(clues, fitting)
    return next(iter(fitting)), False


def _likely_readings(clues: Clues, association: Association, readings: list[Reading]) -> list[Reading]:
    """Set aside the readings that fit, but that nobody is likely to mean. The first row that applies decides.

    | Case | Likely readings |
    | --- | --- |
    | The budgets count more stations than `cell` uses | those with that many |
    | Idle stations are expected, or every reading has some | all |
    | One reading has no idle station, but in an unusual order | it, and those with few idle and draws not second |
    | Otherwise | those with no idle station |
    """
    without_idle = [reading for reading in readings if not association.idle_in(reading)]
    with_idle = [reading for reading in readings if association.idle_in(reading) and clues.fits_budgets(reading)]
    if clues.counts_stations:
        return with_idle or without_idle
    if _expects_idle(clues, association) or not without_idle:
        return without_idle + with_idle
    if len(without_idle) == 1 and not _is_stored_as_usual(without_idle[0], clues):
        # Few would put the draws between the stations and the users.
        return without_idle + [r for r in with_idle if _has_few_idle(r, association) and r.axes[1] != "draw"]
    return without_idle


def _warnings(clues: Clues, association: Association, reading: Reading, may_be_swapped: bool) -> list[str]:
    """Return a warning about a reading that was taken, if it rests on a guess that could well be wrong."""
    has_surprising_idle = association.idle_in(reading) and not _expects_idle(clues, association)
    if has_surprising_idle and (shapes := refusals.shapes_that_fit(clues, [association])):
        return [str(asking("The stations with no users may be further draws.", shapes))]
    if clues.axes:
        return []
    order = reading.order
    if reading.stations == 1 and "draw" in reading.long_axes:
        order = order.removesuffix(",station")  # `axes` may leave out the axis of a lone station.
        doubt = "leaves only one station. A station with no users can make stations pass for draws"
    elif len(reading.long_axes) > 1 and not reading.is_usual:
        doubt = "is not a usual order"
    elif may_be_swapped:
        doubt = "is the usual order, though draws and users could be swapped"
    else:
        return []
    advice = f"Confirm it with {Choice({'axes': order})}, or give the right order."
    return [f"The axes of {clues.name} were taken as {reading.sizes}, which {doubt}. {advice}"]


def _expects_idle(clues: Clues, association: Association) -> bool:
    """Return whether idle stations are no surprise, since the axes, the budgets or a one-hot `cell` count them."""
    return bool(clues.axes) or clues.counts_stations or association.is_one_hot


def _has_few_idle(reading: Reading, association: Association) -> bool:
    """Return whether at most one station is idle, or fewer than there are users."""
    return association.idle_in(reading) < max(association.users, 2)


def _is_stored_as_usual(reading: Reading, clues: Clues) -> bool:
    """Return whether the order is a usual one, and a lone station has an axis of its own in the file."""
    return reading.axes in USUAL and (reading.stations > 1 or reading.shape == clues.shape)
