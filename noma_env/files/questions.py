"""The error that asks for more keywords to read a channel file, and those keywords as flags."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

_MOST_CHOICES = 8
_LONGEST_LIST = 100


@dataclass(frozen=True)
class Choice:
    """One way to read a file.

    Attributes:
        keywords: those of `load_network` that select it.
        meaning: what it makes of the file, as words that can follow "for".
    """

    keywords: Mapping[str, Any]
    meaning: str = ""

    def __str__(self) -> str:
        shown = {key: _shortened(value) for key, value in self.keywords.items()}
        python = ", ".join(f"{key}={value!r}" for key, value in shown.items()).replace("'...'", "...")
        return f"{shlex.join(flags(shown))} ({python} in Python){' for ' * bool(self.meaning)}{self.meaning}"


class UnclearError(ValueError):
    """A file that needs more keywords. Each of `choices` answers the question in one way."""

    choices: Sequence[Choice] = ()


def asking(question: str, choices: Sequence[Choice], afterword: str = "") -> UnclearError:
    """Return the error that states a doubt, and then the flags and keywords that settle it."""
    listed = "; or ".join(map(str, choices[:_MOST_CHOICES]))
    cut = len(choices) > _MOST_CHOICES or "..." in listed
    error = UnclearError(f"{question} Add {listed}.{' noma inspect prints more.' * cut} {afterword}".rstrip())
    error.choices = choices
    return error


def no_cell(lack: str, *, may_be_square: bool) -> UnclearError:
    """Return the error for a file that does not say which station serves each user."""
    choices = [Choice({"cell": "strongest"}, "each user on the station that it hears best")]
    choices += [Choice({"cell": "diagonal"}, "one user a station, in order")] * may_be_square
    return asking(lack, choices, "Or list each user's station, from 0, as --cell 0,0,1 (cell=[0, 0, 1] in Python).")


def flags(keywords: Mapping[str, Any]) -> list[str]:
    """Return keywords of `load_network` as the words of a command."""
    words = []
    for key, value in keywords.items():
        text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
        words += [f"{flag(key)}={text}"] if key == "shape" else [flag(key), text]
    return words


def flag(keyword: str) -> str:
    """Return the flag for a keyword of `load_network`."""
    return "--" + keyword.replace("_", "-")


def _shortened(value: Any) -> Any:
    return [*value[:10], "..."] if isinstance(value, list) and len(value) > _LONGEST_LIST else value
