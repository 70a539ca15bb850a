"""Writes the boxes of a COCO JSON file, or of Pascal VOC or YOLO files, as CSV for COPY.

x and y are a box's centre, y pointing down, in the units of the input.  A picture without
boxes gets one row without a label.  Nothing is written unless all of the input is valid.
"""

import argparse
import shutil
import signal
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from cli import terminal
from cli.boxes.formats import FORMATS, read_pictures
from cli.boxes.model import Box, Picture
from cli.errors import CommandError, describe
from cli.text_files import encoding_name


def _line(values: Iterable[str | float | None]) -> bytes:
    """COPY reads an empty field as NULL only if it is unquoted, which the csv module blurs."""
    return (",".join('"' + value.replace('"', '""') + '"' if isinstance(value, str)
                     else "" if value is None else repr(value) for value in values) + "\n").encode()


def _lines(pictures: Iterable[Picture]) -> Iterator[bytes]:
    yield _line(["picture", "file_name", *Box._fields])
    for picture in pictures:
        rows: list[Iterable[str | float | None]] = [*picture.boxes] or [[None] * len(Box._fields)]
        for row in rows:
            yield _line([picture.name, picture.file_name, *row])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("format", choices=FORMATS)
    parser.add_argument("path", type=Path, help="a COCO file, or a VOC or YOLO folder or file")
    parser.add_argument("--names", type=Path,
                        help="class names: a data.yaml, a COCO file, or text with one a line")
    parser.add_argument("--encoding", type=encoding_name, help="that of the files, if not UTF-8")
    options = parser.parse_args()
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    try:
        with tempfile.TemporaryFile() as spool:
            spool.writelines(_lines(read_pictures(options.format, options.path, options.names,
                                                  options.encoding)))
            spool.seek(0)
            shutil.copyfileobj(spool, sys.stdout.buffer)
    except CommandError as error:
        terminal.note(f"{parser.prog}: {error.args[0]}", *error.args[1:])
    except OSError as error:
        terminal.note(f"{parser.prog}: {describe(error)}")
    else:
        return 0
    return 1
