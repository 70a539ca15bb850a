"""Boxes and pictures, and the checks on their values that all formats share."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

from cli.errors import InputError
from cli.text_files import UNSTORABLE

# Labels by class number, or None where the numbers are the labels.
Names: TypeAlias = Mapping[str, str] | None


class Box(NamedTuple):
    """x and y are the centre, y pointing down."""

    label: str
    x: float
    y: float
    width: float
    height: float
    score: float | None = None


class Picture(NamedTuple):
    name: str
    file_name: str | None
    boxes: list[Box]
    size: tuple[float, float] | None = None


def number(value: object, place: str) -> float:
    if isinstance(value, (int, float, str)) and not isinstance(value, bool):
        try:
            if math.isfinite(float(value)):
                return float(value)
        except (ValueError, OverflowError):
            pass
    raise InputError(f"{place}: expected a number such as 0.25, found {value!r:.60}")


def name(value: object, place: str) -> str:
    """A label or an identifier as text, so that 7, 7.0 and "7" are one identifier."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if not isinstance(value, (int, str)) or isinstance(value, bool) or value == "" \
            or UNSTORABLE.search(str(value)):
        raise InputError(f"{place}: expected a name or a whole number, found {value!r:.60}")
    return str(value)


def label_of(key: str, names: Names, place: str) -> str:
    if names is not None and key not in names:
        raise InputError(f"{place}: class {key} has no name")
    return key if names is None else names[key]


def bounds(points: Sequence[float]) -> tuple[float, float, float, float]:
    """The centre, width and height of the box around x1, y1, x2, y2..."""
    left, right = min(points[::2]), max(points[::2])
    top, bottom = min(points[1::2]), max(points[1::2])
    return (left + right) / 2, (top + bottom) / 2, right - left, bottom - top
