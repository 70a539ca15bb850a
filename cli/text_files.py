"""Input files as users save them: compressed, with a byte-order mark, with any line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from argparse import ArgumentTypeError
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, cast

from cli.errors import InputError

DECOMPRESSORS: dict[str, Callable[[Any], Any]] = {".gz": gzip.open, ".xz": lzma.open,
                                                  ".bz2": bz2.open}
# UTF-32's marks come first, as one of them starts with UTF-16's.
MARKS = [(codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
         (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
         (codecs.BOM_UTF8, "utf-8-sig")]
UNSTORABLE = re.compile("[\0\ud800-\udfff]")
LONGEST_LINE = 2**26

# Undecodable bytes become a surrogate, so that the reader can say on which line they are.
codecs.register_error("mark", lambda error: ("\udcff", cast(UnicodeDecodeError, error).end))


def encoding_name(name: str) -> str:
    """The type of the option --encoding, for argparse."""
    try:
        io.TextIOWrapper(io.BytesIO(b"\xff\xfe\0\0"), name, "mark").read()
        return name
    except (LookupError, ValueError):
        raise ArgumentTypeError(f"{name!r} is no encoding; try cp1252 or shift_jis") from None


def plain_suffix(path: Path) -> str:
    """The suffix that tells the format: ".csv" for "a.CSV.gz"."""
    return (path.with_suffix("") if path.suffix.lower() in DECOMPRESSORS else path).suffix.lower()


@contextmanager
def open_binary(path: Path) -> Iterator[io.BufferedReader]:
    with ExitStack() as stack:
        file = stack.enter_context(path.open("rb"))
        if decompress := DECOMPRESSORS.get(path.suffix.lower()):
            file = stack.enter_context(decompress(file))
        try:
            yield file
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            raise InputError(f"{path}: cannot be read to its end: {error}") from None


@contextmanager
def open_text(path: Path, encoding: str | None = None,
              newline: str | None = None) -> Iterator[io.TextIOWrapper]:
    """A byte-order mark overrides the encoding.  What is read must go through check_text()."""
    with open_binary(path) as file:
        start = file.peek(4)
        marked = next((name for mark, name in MARKS if start.startswith(mark)), None)
        yield io.TextIOWrapper(file, marked or encoding or "utf-8", "mark", newline)


def check_text(text: str, path: Path, first_line: int) -> None:
    if (text.isascii() and "\0" not in text) or not (found := UNSTORABLE.search(text)):
        return
    line = first_line + text.count("\n", 0, found.start())
    fault = "holds zero bytes, as UTF-16 does" if found[0] == "\0" else "not valid Unicode"
    raise InputError(f"{path}, line {line}: {fault}; save it as UTF-8, or name its encoding "
                     "with --encoding")


def read_lines(path: Path, encoding: str | None = None) -> Iterator[str]:
    """The lines, each with its own ending."""
    with open_text(path, encoding, newline="") as file:
        for number, line in enumerate(iter(lambda: file.readline(LONGEST_LINE), ""), 1):
            check_text(line, path, number)
            if len(line) == LONGEST_LINE:
                raise InputError(f"{path}, line {number}: longer than {LONGEST_LINE >> 20} MB")
            yield line
