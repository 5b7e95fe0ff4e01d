"""Choosing which axis of the stored gains is which, and how `cell` counts the stations.

`cell` gives the number of users, but only a least number of stations, since a station may be idle. So every
reading that fits is listed, and a file that could well mean two networks is refused.
"""

from dataclasses import dataclass, replace

import numpy as np

from noma_env.files.arrays.association import Association
from noma_env.files.arrays.axes import USUAL, Reading, counted, possible_readings
from noma_env.files.arrays.shapes import unfoldings
from noma_env.files.layout import Choice, asking

_SPARE_AXES = "Remove its spare axes of length 1, so that each axis has a name."


@dataclass(frozen=True, kw_only=True)
class Clues:
    """What a file and the keywords say of its gains' layout."""

    name: str  # of the variable that holds the gains
    shape: tuple[int, ...]
    is_reshaped: bool  # whether that comes from the keyword `shape`
    axes: tuple[str, ...] | None  # as stated
    axes_from: str  # the keyword or the variable that states them
    first_station: int | None  # from `cell_counts_from`
    cell_is_keyword: bool
    budgets: int  # how many the file has. Two or more give the number of stations.
    matlab: bool

    @property
    def subject(self) -> str:
        """The start of a message."""
        return f"{self.name} {'is given the' if self.is_reshaped else 'has'} shape {self.shape}"

    @property
    def stated(self) -> str:
        """The stated axes, if any, as the first of two things that the shape does not fit."""
        return f"{self.axes_from} {','.join(self.axes)!r} and " if self.axes else ""

    @property
    def if_stacked(self) -> str:
        """The end of a message, where the sizes of a draw are not known."""
        advice = (
            "If draws are stacked or flattened, give their shape, as --shape=-1,2,3 for 2 stations and 3 users."
        )
        return "" if self.is_reshaped or len(self.shape) > 2 else advice


def choose_reading(clues: Clues, meanings: list[Association]) -> tuple[Reading, Association, list[str]]:
    """Return the file's one reading and the meaning of its `cell`, and a warning if the user should check them."""
    fitting = {meaning: readings for meaning in meanings if (readings := _readings(clues, meaning))}
    if not fitting:
        raise _misfit(clues, meanings)
    users, doubt = _one_meaning(clues, fitting)
    serving = users.numbers.size
    busy = [reading for reading in fitting[users] if reading.stations == serving]
    with_idle = [r for r in fitting[users] if r.stations > serving and clues.budgets in (0, 1, r.stations)]
    confirmed = bool(clues.axes) or clues.budgets > 1 or users.is_marks
    if not busy or (with_idle and confirmed):
        candidates = with_idle if clues.budgets > 1 else busy + with_idle
    elif len(busy) == 1 and not _as_usual(busy[0], clues):
        # Few would put the draws between the stations and the users.
        candidates = busy + [r for r in with_idle if _few_idle(r, users) and r.axes[1] != "draw"]
    else:
        candidates = busy
    if not candidates:
        raise _misfit(clues, [users])
    reading = candidates[0]
    if len(candidates) > 1 or not (confirmed or _few_idle(reading, users)):
        raise _request(candidates, clues, users)
    if reading.stations > serving and not confirmed and (shapes := _shapes(clues, [users])):
        return reading, users, [str(asking("The stations with no users may be further draws.", shapes))]
    order = reading.order
    if reading.stations == 1 and "draw" in reading.long_axes:
        order = order.removesuffix(",station")
        doubt = "leaves only one station. A station with no users can make stations pass for draws"
    elif len(reading.long_axes) > 1 and not reading.is_usual:
        doubt = "is not a usual order"
    if clues.axes or not doubt:
        return reading, users, []
    advice = f"Confirm it with {Choice({'axes': order})}, or give the right order."
    return reading, users, [f"The axes of {clues.name} were taken as {reading.sizes}, which {doubt}. {advice}"]


def reading_for_rule(clues: Clues, rule: str) -> Reading:
    """Return the one reading of gains whose users get their stations by a rule, which tells nothing of sizes."""
    found: dict[tuple[str, ...], Reading] = {}
    for reading in possible_readings(clues.shape, clues.axes):
        invents_an_axis = not clues.axes and len(reading.axes) > max(len(clues.shape), 2)
        if fits_rule(reading, clues, rule) and not invents_an_axis:
            found.setdefault(reading.long_axes, reading)
    if not found:
        budgets = f", and an entry for each of the {clues.budgets} budgets" * (clues.budgets > 1)
        raise ValueError(
            f"{clues.subject}, which does not fit {clues.stated}cell {rule!r}. It needs an axis for stations and "
            f"one{' as long' * (rule == 'diagonal')} for users{budgets}, and may have axes for draws and carriers. "
            f"{clues.if_stacked}".rstrip()
        )
    if len(found) == 1:
        return next(iter(found.values()))
    if clues.axes:
        raise ValueError(f"{clues.subject}. {_SPARE_AXES}")
    readings = list(found.values())
    if len(clues.shape) == 2 and min(clues.shape) > 1:  # Draws of one station, of which there are usually many.
        lone = Reading(("draw", "user") if clues.shape[0] >= clues.shape[1] else ("user", "draw"), clues.shape)
        readings += [lone] * fits_rule(lone, clues, rule)
    choices = [Choice({"axes": reading.order}, reading.sizes) for reading in readings]
    raise asking(f"{clues.subject}, and cell {rule!r} leaves its axis order ambiguous.", choices, clues.if_stacked)


def reading_for_one_station(clues: Clues) -> Reading:
    """Return the one reading of gains whose stated axes include none for stations. They need no `cell`."""
    stated = f"{clues.axes_from} {','.join(clues.axes or ())!r}"
    found = {reading.long_axes: reading for reading in possible_readings(clues.shape, clues.axes)}
    if not found:
        raise ValueError(
            f"{clues.subject}, which does not fit {stated}. Name each axis that is longer than 1, as draw, "
            "carrier, station or user."
        )
    if clues.budgets > 1:
        raise ValueError(
            f"{clues.subject}, which has one station under {stated}, but the file has {clues.budgets} budgets. "
            "Name an axis for the stations, or keep one budget."
        )
    if len(found) > 1:
        raise ValueError(f"{clues.subject}. {_SPARE_AXES}")
    return next(iter(found.values()))


def fits_rule(reading: Reading, clues: Clues, rule: str | None) -> bool:
    """Return whether a reading has as many stations as the file's budgets and any rule for `cell` call for."""
    fits_diagonal = rule != "diagonal" or reading.stations == reading.length("user")
    return fits_diagonal and clues.budgets in (0, 1, reading.stations)


def _readings(clues: Clues, users: Association) -> list[Reading]:
    """Return the different readings that fit one meaning of `cell`."""
    readings: dict[tuple[tuple[str, ...], int], Reading] = {}
    firsts = (0,) if users.is_marks else (0, 1) if clues.first_station is None else (clues.first_station,)
    for layout in possible_readings(clues.shape, clues.axes):
        fitting = [reading for first in firsts if users.fits(reading := replace(layout, first_station=first))]
        # The keyword counts from 0 wherever it can, so that it is able to settle what a file leaves open.
        for reading in fitting[:1] if clues.cell_is_keyword else fitting:
            readings.setdefault((reading.long_axes, reading.first_station), reading)
    return list(readings.values())


def _one_meaning(clues: Clues, fitting: dict[Association, list[Reading]]) -> tuple[Association, str]:
    """Choose among the meanings of a matrix `cell`. Return also what makes the choice worth a warning."""
    if any(users.is_marks for users in fitting):  # Only a likely reading by draws is a rival to a 0/1 matrix.
        fitting = {
            users: readings
            for users, readings in fitting.items()
            if users.is_marks or any(r.axes_of_a_carrier in USUAL and _few_idle(r, users) for r in readings)
        }
    if len(fitting) == 1:
        return next(iter(fitting)), ""
    # A `cell` for each draw fits the gains just as well with draws and users swapped in both. Outside MATLAB,
    # draws come first.
    usual = [users for users, readings in fitting.items() if any(r.axes == USUAL[1] for r in readings)]
    if len(usual) == 1 and not clues.matlab and not any(users.is_marks for users in fitting):
        return usual[0], "is the usual order, though draws and users could be swapped"
    question = f"{clues.subject}, and cell is a matrix that fits it in more than one way."
    orders = {reading.long_axes: reading for readings in fitting.values() for reading in readings}
    if not clues.axes and len(orders) > 1:
        raise asking(question, [Choice({"axes": reading.order}, reading.sizes) for reading in orders.values()])
    marks = [Choice({"cell": u.cell.astype(int).tolist()}, "a 0/1 matrix") for u in fitting if u.is_marks]
    if not marks:
        raise ValueError(f"{question} {_SPARE_AXES}")
    raise asking(question, marks, "If it holds each user's station in each draw, save it counted from 1.")


def _as_usual(reading: Reading, clues: Clues) -> bool:
    """Return whether the order is a usual one, and a lone station has an axis of its own in the file."""
    return reading.axes in USUAL and (reading.stations > 1 or reading.shape == clues.shape)


def _few_idle(reading: Reading, users: Association) -> bool:
    """Return whether at most one station is idle, or fewer than there are users. More look like draws."""
    return reading.stations - users.numbers.size < max(users.users, 2)


def _shapes(clues: Clues, meanings: list[Association]) -> list[Choice]:
    """Return the keywords that would read the gains as stacked or flattened draws."""
    choices = []
    for users in [] if clues.is_reshaped else meanings:
        stations = clues.budgets if clues.budgets > 1 else int(users.numbers[-1]) + int(users.numbers[0] == 0)
        for reading in unfoldings(clues.shape, stations, users.users):
            if clues.axes in (None, reading.axes) and users.can_fit(reading):
                shape = [-1 if axis == "draw" else reading.length(axis) for axis in reading.axes]
                keywords = {"shape": shape} if clues.axes else {"shape": shape, "axes": reading.order}
                choices.append(Choice(keywords, reading.sizes))
    return choices


def _misfit(clues: Clues, meanings: list[Association]) -> ValueError:
    """Say that the gains do not fit `cell`, and give any shapes in which they would."""
    users = meanings[0]
    if shapes := _shapes(clues, meanings):
        return asking(f"{clues.subject}, which does not fit {clues.stated}cell until it is reshaped.", shapes)
    if users.lengths:
        return ValueError(
            f"{clues.subject}, which does not fit {clues.stated}cell of shape {tuple(users.lengths.values())}. As "
            "a matrix, cell has a 1 for each user's one station and 0 elsewhere, or a list for each draw."
        )
    numbers = users.numbers
    message = (
        f"{clues.subject}, which does not fit {clues.stated}the {numbers.size} stations and "
        f"{users.users} users of cell. It needs an axis for each, and may have axes for draws and carriers. "
        "Stations with no users may be among the gains, and then need budgets too."
    )
    if (gaps := np.diff(numbers) > 1).any():
        message += f" Of the stations up to {numbers[-1]:g}, station {numbers[gaps.argmax()] + 1:g} has none."
    if clues.first_station is not None:
        message += f" cell_counts_from is {clues.first_station}."
    return ValueError(f"{message} {clues.if_stacked}".rstrip())


def _request(candidates: list[Reading], clues: Clues, users: Association) -> ValueError:
    """Say what is unclear, and give the keywords that settle all of it at once."""
    serving = users.numbers.size
    sentences = [f"{clues.subject}, and cell has {counted(users.users, 'user')} of {counted(serving, 'station')}."]
    if any(reading.stations > serving for reading in candidates):
        sentences.append("The gains may include stations with no users.")
    orders = {reading.long_axes for reading in candidates}
    if clues.axes and len(orders) > 1:
        return ValueError(" ".join([*sentences, _SPARE_AXES]))
    if not clues.axes:
        sentences.append(f"Its axis order {'is ambiguous' if len(orders) > 1 else 'needs confirming'}.")
    if len(candidates) > len(orders):
        sentences.append("cell could count from 0, with the first station idle, or from 1, with the last idle.")
        if users.cell.ndim > 1:  # No list can stand for it.
            return ValueError(" ".join([*sentences, "Store 0 or 1 in the file as cell_counts_from."]))
    choices = _shapes(clues, [users]) if all(reading.stations > serving for reading in candidates) else []
    if choices:
        sentences.append("Or its draws may be stacked or flattened.")
    # The likeliest come first: a usual order, with stations counted as the file's language counts.
    for reading in sorted(candidates, key=lambda r: (r.axes not in USUAL, r.first_station != clues.matlab)):
        keywords: dict[str, object] = {} if clues.axes else {"axes": reading.order}
        meaning = reading.sizes
        if sum(other.long_axes == reading.long_axes for other in _readings(clues, users)) > 1:
            keywords["cell"] = (users.cell.astype(int) - reading.first_station).tolist()
            meaning += f" with the {'last' if reading.first_station else 'first'} station idle"
        choices.append(Choice(keywords, meaning))
    return asking(" ".join(sentences), choices)
