"""What a command prints, made fit for the encoding of the stream that it goes to."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO

from noma_lab.presentation.tables import can_encode, for_stream


class _Readable:
    """A text stream that spells out what the stream behind it cannot encode."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream

    def write(self, text: str) -> int:
        self.stream.write(for_stream(text, self.stream) if isinstance(text, str) else text)
        return len(text)

    def __getattr__(self, name: str) -> Any:
        if name == "buffer":  # Typer would go round an ASCII stream, and write UTF-8 to its buffer.
            raise AttributeError(name)
        return getattr(self.stream, name)


@contextmanager
def readable_output() -> Iterator[None]:
    """Spell out, during the block, the signs that standard output or standard error cannot encode."""
    out, err = (stream and _Readable(stream) for stream in (sys.stdout, sys.stderr))
    with redirect_stdout(out), redirect_stderr(err):
        yield


@contextmanager
def exact_output() -> Iterator[None]:
    """Print the block's output unchanged, as data needs: in the stream's encoding if it can, or else as UTF-8."""
    stream = sys.stdout.stream if isinstance(sys.stdout, _Readable) else sys.stdout
    printed = io.StringIO()
    try:
        with redirect_stdout(printed):
            yield
    finally:
        text = printed.getvalue()
        if can_encode(text, stream) or not isinstance(stream, io.TextIOWrapper):
            print(for_stream(text, stream), end="", file=stream)
        else:
            print(f"The output is in UTF-8, since {stream.encoding} lacks some of its characters.", file=sys.stderr)
            stream.flush()
            stream.buffer.write(text.encode(errors="backslashreplace"))
