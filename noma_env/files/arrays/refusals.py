"""The errors for stored gains that have no reading, or several. Each offers the keywords that would settle it."""

import numpy as np

from noma_env.files.arrays.association import Association
from noma_env.files.arrays.axes import USUAL, Reading, counted
from noma_env.files.arrays.clues import Clues
from noma_env.files.arrays.shapes import unfoldings
from noma_env.files.questions import Choice, asking


def cell_does_not_fit(clues: Clues, meanings: list[Association]) -> ValueError:
    """Say that the gains do not fit `cell`, and give any shapes in which they would."""
    association = meanings[0]
    if shapes := shapes_that_fit(clues, meanings):
        return asking(f"{_misfit(clues, 'cell')} until it is reshaped.", shapes)
    if association.lengths:
        return ValueError(
            f"{_misfit(clues, 'cell')} of shape {tuple(association.lengths.values())}. As a matrix, cell has a 1 "
            "for each user's one station and 0 elsewhere, or a list for each draw."
        )
    numbers = association.numbers
    sentences = [
        _misfit(clues, f"the {numbers.size} stations and {association.users} users of cell."),
        "It needs an axis for each, and may have axes for draws and carriers.",
        "Stations with no users may be among the gains, and then need budgets too.",
    ]
    if (gaps := np.diff(numbers) > 1).any():
        sentences.append(f"Of the stations up to {numbers[-1]:g}, station {numbers[gaps.argmax()] + 1:g} has none.")
    if clues.first_station is not None:
        sentences.append(f"cell_counts_from is {clues.first_station}.")
    return ValueError(" ".join([*sentences, _if_stacked(clues)]).rstrip())


def meaning_is_unclear(clues: Clues, fitting: dict[Association, list[Reading]]) -> ValueError:
    """Say that a matrix `cell` fits the gains in several ways."""
    question = f"{clues.subject}, and cell is a matrix that fits it in more than one way."
    orders = {reading.long_axes: reading for readings in fitting.values() for reading in readings}
    if not clues.axes and len(orders) > 1:
        return asking(question, [reading.choice for reading in orders.values()])
    if one_hot := [meaning for meaning in fitting if meaning.is_one_hot]:
        choices = [Choice({"cell": meaning.cell.astype(int).tolist()}, "a 0/1 matrix") for meaning in one_hot]
        return asking(question, choices, "If it holds each user's station in each draw, save it counted from 1.")
    return spare_axes(question)


def reading_is_unclear(clues: Clues, association: Association, likely: list[Reading]) -> ValueError:
    """Say what is unclear, and give the keywords that settle all of it at once."""
    users, stations = counted(association.users, "user"), counted(association.numbers.size, "station")
    sentences = [f"{clues.subject}, and cell has {users} of {stations}."]
    if any(map(association.idle_in, likely)):
        sentences.append("The gains may include stations with no users.")
    orders = {reading.long_axes for reading in likely}
    if clues.axes and len(orders) > 1:
        return spare_axes(" ".join(sentences))
    if not clues.axes:
        sentences.append(f"Its axis order {'is ambiguous' if len(orders) > 1 else 'needs confirming'}.")
    if len(likely) > len(orders):
        sentences.append("cell could count from 0, with the first station idle, or from 1, with the last idle.")
        if association.cell.ndim > 1:  # No list can stand for it.
            return ValueError(" ".join([*sentences, "Store 0 or 1 in the file as cell_counts_from."]))
    shapes = shapes_that_fit(clues, [association]) if all(map(association.idle_in, likely)) else []
    if shapes:
        sentences.append("Or its draws may be stacked or flattened.")
    # The likeliest come first: a usual order, with stations counted as the file's language counts.
    ranked = sorted(likely, key=lambda reading: (reading.axes not in USUAL, reading.first_station != clues.matlab))
    return asking(" ".join(sentences), shapes + [_selecting(reading, clues, association) for reading in ranked])


def rule_does_not_fit(clues: Clues, rule: str) -> ValueError:
    """Say that the gains lack the axes that a rule for `cell` needs."""
    users = "one as long for users" if rule == "diagonal" else "one for users"
    budgets = f", and an entry for each of the {clues.budgets} budgets" if clues.counts_stations else ""
    return ValueError(
        f"{_misfit(clues, f'cell {rule!r}')}. It needs an axis for stations and {users}{budgets}, and may have "
        f"axes for draws and carriers. {_if_stacked(clues)}".rstrip()
    )


def rule_leaves_order_unclear(clues: Clues, rule: str, readings: list[Reading]) -> ValueError:
    """Say that a rule for `cell` does not tell the axes apart."""
    if clues.axes:
        return spare_axes(f"{clues.subject}.")
    choices = [reading.choice for reading in readings]
    if len(clues.shape) == 2 and min(clues.shape) > 1:
        # A matrix may also be the draws of one station, of which there are usually more than users.
        lone = Reading(("draw", "user") if clues.shape[0] >= clues.shape[1] else ("user", "draw"), clues.shape)
        if clues.fits_rule(lone, rule):
            choices.append(lone.choice)
    return asking(
        f"{clues.subject}, and cell {rule!r} leaves its axis order ambiguous.", choices, _if_stacked(clues)
    )


def axes_do_not_fit(clues: Clues) -> ValueError:
    """Say that the gains have more axes than are stated."""
    return ValueError(
        f"{clues.subject}, which does not fit {_stated_axes(clues)}. Name each axis that is longer than 1, as "
        "draw, carrier, station or user."
    )


def too_many_budgets(clues: Clues) -> ValueError:
    """Say that the stated axes leave one station, and the file's budgets count more."""
    return ValueError(
        f"{clues.subject}, which has one station under {_stated_axes(clues)}, but the file has {clues.budgets} "
        "budgets. Name an axis for the stations, or keep one budget."
    )


def spare_axes(doubt: str) -> ValueError:
    """State a doubt that no keyword settles, since the stated names can be laid on the axes in several ways."""
    return ValueError(f"{doubt} Remove its spare axes of length 1, so that each axis has a name.")


def shapes_that_fit(clues: Clues, meanings: list[Association]) -> list[Choice]:
    """Return the keywords that would read the gains as stacked or flattened draws."""
    if clues.is_reshaped:
        return []
    choices = []
    for association in meanings:
        lowest, highest = association.numbers[[0, -1]]
        stations = clues.budgets if clues.counts_stations else int(highest) + int(lowest == 0)
        for reading in unfoldings(clues.shape, stations, association.users):
            if clues.axes in (None, reading.axes) and association.can_fit(reading):
                shape = [-1 if axis == "draw" else reading.length(axis) for axis in reading.axes]
                keywords = {"shape": shape} if clues.axes else {"shape": shape, "axes": reading.order}
                choices.append(Choice(keywords, reading.sizes))
    return choices


def _selecting(reading: Reading, clues: Clues, association: Association) -> Choice:
    """Return the keywords that select a reading. They include `cell` if its order fits with either counting."""
    keywords: dict[str, object] = {} if clues.axes else {"axes": reading.order}
    if sum(other.long_axes == reading.long_axes for other in clues.readings_that_fit(association)) == 1:
        return Choice(keywords, reading.sizes)
    keywords["cell"] = (association.cell.astype(int) - reading.first_station).tolist()
    return Choice(keywords, f"{reading.sizes} with the {'last' if reading.first_station else 'first'} station idle")


def _misfit(clues: Clues, what: str) -> str:
    """Return the words that the gains' shape does not fit something, nor any stated axes with it."""
    both = f"{_stated_axes(clues)} and {what}" if clues.axes else what
    return f"{clues.subject}, which does not fit {both}"


def _stated_axes(clues: Clues) -> str:
    return f"{clues.axes_from} {','.join(clues.axes or ())!r}"


def _if_stacked(clues: Clues) -> str:
    """Return advice for a vector or a matrix, where the sizes of a draw are not known."""
    if clues.is_reshaped or len(clues.shape) > 2:
        return ""
    return "If draws are stacked or flattened, give their shape, as --shape=-1,2,3 for 2 stations and 3 users."
