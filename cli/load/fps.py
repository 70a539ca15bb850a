"""Fingerprints in chemfp's FPS format: header lines, then hexadecimal, a tab and an identifier."""

import struct
from collections.abc import Iterator
from pathlib import Path

from cli.errors import InputError
from cli.load.records import Record
from cli.text_files import read_lines

MAX_BITS = 16_384

# FPS numbers the bits of a byte from its low end, and bitsignature from its high end.
REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def _checked_width(text: str, place: str) -> int:
    if not (text.isdecimal() and len(text) < 10 and 1 <= int(text) <= MAX_BITS):
        raise InputError(f"{place}: a fingerprint has 1 to {MAX_BITS:,} bits, not {text:.20}")
    return int(text)


def read_fps(path: Path, encoding: str | None) -> Iterator[Record]:
    width = 0
    for number, line in enumerate(read_lines(path, encoding), 1):
        place = f"{path}, line {number}"
        line = line.lstrip("\ufeff").strip()
        if line.startswith("#"):
            key, _, value = line.partition("=")
            if key.strip().lower() == "#num_bits":
                width = _checked_width(value.strip(), place)
        elif line:
            digits, *texts = line.split("\t") if "\t" in line else line.split(maxsplit=1)
            try:
                data = bytes.fromhex(digits)
            except ValueError:
                raise InputError(f"{place}: expected pairs of hexadecimal digits, a tab and an "
                                 f"identifier, found {line!r:.60}") from None
            width = width or _checked_width(str(8 * len(data)), place)
            if len(data) != (width + 7) // 8:
                raise InputError(f"{place}: {2 * len(data)} hexadecimal digits, where {width} bits "
                                 f"take {(width + 7) // 8 * 2}")
            if data[-1] >> (width % 8 or 8):
                raise InputError(f"{place}: a bit is set beyond the {width} of #num_bits")
            yield Record(place, width, struct.pack(">i", width) + data.translate(REVERSED_BITS),
                         {f"column_{position}" if position > 2 else "id": ("text", text.strip())
                          for position, text in enumerate(texts, 2)})
