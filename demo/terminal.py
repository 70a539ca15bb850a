"""Text and progress bars on the terminal."""

import shutil
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from demo.page import printable

BAR_WIDTH = 30


def say(text: str, indent: int = 0) -> None:
    print(textwrap.indent(printable(text), " " * indent), flush=True)


def say_paragraph(text: str) -> None:
    say(textwrap.fill(text, min(100, shutil.get_terminal_size().columns)) + "\n")


def say_heading(text: str, underline: str) -> None:
    say(f"{text}\n{underline * len(text)}\n")


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with the count done.  A log gets the last state alone."""
    line = ""

    def update(done: int) -> None:
        nonlocal line
        filled = BAR_WIDTH * done // total if total else BAR_WIDTH
        line = f"{label} [{'#' * filled:.<{BAR_WIDTH}}] {done:,} of {total:,}"
        if sys.stdout.isatty():
            print(f"\r{line}", end="", flush=True)

    update(0)
    try:
        yield update
    finally:
        print("\n" if sys.stdout.isatty() else f"{line}\n", flush=True)
