"""Text on the terminal."""

import shutil
import textwrap

from cli.terminal import printable


def say(text: str, indent: int = 0) -> None:
    print(textwrap.indent(printable(text), " " * indent), flush=True)


def say_paragraph(text: str) -> None:
    say(textwrap.fill(text, min(100, shutil.get_terminal_size().columns)) + "\n")


def say_heading(text: str, underline: str) -> None:
    say(f"{text}\n{underline * len(text)}\n")
