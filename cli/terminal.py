"""Messages and progress on standard error, and text that is safe to show."""

import os
import re
import shlex
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

BAR_WIDTH = 30
REDRAW_SECONDS = 0.1
CLEAR_LINE = "\r\x1b[K"

# Control characters, marks that reorder text, and the surrogates that stand for undecodable bytes.
UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def _escape(match: re.Match[str]) -> str:
    if "\udc80" <= match[0] <= "\udcff":
        return f"\\x{ord(match[0]) - 0xdc00:02x}"
    return match[0].encode("unicode_escape").decode() if match[0] < "\x80" \
        else f"\\u{ord(match[0]):04x}"


def one_line(text: object) -> str:
    r"""A name with whatever a terminal would obey spelled out, as \n, \x1b or \xe9."""
    return UNPRINTABLE.sub(_escape, str(text))


def printable(text: str) -> str:
    """The same for text of several lines."""
    return "\n".join(map(one_line, text.split("\n")))


def shell_word(name: str) -> str:
    """A file's name as one word of a shell's command, with nothing for one_line() to spell out."""
    if not UNPRINTABLE.search(name):
        return shlex.quote(name)

    def in_octal(match: re.Match[str]) -> str:
        return "".join(f"\\{byte:03o}" for byte in os.fsencode(match[0]))

    # A quote is in octal too, so that the word stays text in a shell that does not know $'...'.
    return "$'" + re.sub(rf"['\\]|{UNPRINTABLE.pattern}", in_octal, name) + "'"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def file_size(size: float) -> str:
    for unit in "bytes", "kB", "MB", "GB":
        if size < 999.5 or unit == "GB":
            break
        size /= 1000
    return f"{size:.{1 if unit != 'bytes' and size < 99.95 else 0}f} {unit}"


def note(*lines: object) -> None:
    """Tells the user something that is no part of the answer, in place of any progress bar."""
    clear = CLEAR_LINE if sys.stderr.isatty() else ""
    print(clear + "\n".join(map(one_line, lines)), file=sys.stderr, flush=True)


def _progress_line(label: str, done: int, total: int | None, seconds: float) -> str:
    if total is None:
        return f"{label}: {done:,}" if done else label
    counts = f"{done:,} of {total:,}"
    if 0 < done < total and seconds > 2:
        minutes, left = divmod(round(seconds * (total - done) / done), 60)
        counts += f", {minutes}:{left:02} left"
    filled = BAR_WIDTH * done // max(total, 1)
    return f"{label} [{'#' * filled:.<{BAR_WIDTH}}] {counts}"


@contextmanager
def progress(label: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with the count done.  Only a terminal is shown anything."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return
    started = time.monotonic()
    drawn = started - REDRAW_SECONDS

    def update(done: int) -> None:
        nonlocal drawn
        if time.monotonic() - drawn >= REDRAW_SECONDS:
            drawn = time.monotonic()
            # A line that wraps could not be drawn over.
            width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
            line = _progress_line(label, done, total, drawn - started)
            print(CLEAR_LINE + line[:width - 1], end="", file=sys.stderr, flush=True)

    update(0)
    try:
        yield update
    finally:
        print(CLEAR_LINE, end="", file=sys.stderr, flush=True)
