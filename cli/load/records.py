"""What the readers hand to the table: records, each with a value to index and other fields."""

import math
import re
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

from cli.errors import InputError

MAX_DIMENSIONS = 16_000
FLOAT4_MAX = 3.4028235e38
NUMBER = re.compile(r"[-+]?((\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?|nan|inf(inity)?)", re.IGNORECASE)
BRACKETS = ("[]", "{}", "()")
GROUPED_DIGITS = re.compile(r"-?\d{1,3}(,\d{3}){1,4}(\.\d+)?")

# A field's SQL type, which is bigint, numeric, boolean, jsonb or text, and its text.
Field: TypeAlias = tuple[str, str]


class Record(NamedTuple):
    place: str  # for messages, such as "a.csv, line 7"
    length: int  # in dimensions or bits
    value: bytes  # in its type's binary form
    fields: dict[str, Field]


def check_dimensions(count: int, place: str) -> None:
    if not 1 <= count <= MAX_DIMENSIONS:
        raise InputError(f"{place}: a vector has 1 to {MAX_DIMENSIONS:,} dimensions, not {count:,}")


def _is_float4(value: Any) -> bool:
    try:
        return not isinstance(value, bool) and abs(float(value)) <= FLOAT4_MAX \
            and "_" not in str(value)
    except (TypeError, ValueError, OverflowError):
        return False


def vector_record(values: Sequence[Any], fields: dict[str, Field], place: str) -> Record:
    """The values are numbers, or their text."""
    check_dimensions(len(values), place)
    try:
        numbers = list(map(float, values))
        # float() also takes True and 1_0.
        if math.isfinite(sum(numbers)) and bool not in map(type, values) \
                and "_" not in "".join(map(str, values)):
            return Record(place, len(numbers),
                          struct.pack(f">hh{len(numbers)}f", len(numbers), 0, *numbers), fields)
    except (TypeError, ValueError, OverflowError):
        pass
    position, value = next(item for item in enumerate(values, 1) if not _is_float4(item[1]))
    advice = ["If the comma is a decimal mark, add --decimal-comma."] \
        if isinstance(value, str) and _is_float4(value.replace(",", ".")) else []
    raise InputError(f"{place}: expected a finite number such as 0.25 for dimension {position}, "
                     f"found {value!r:.60}", *advice)


def is_list(text: str) -> bool:
    """Whether the text looks like a list of numbers: [1, 2], {1,2}, [1. 2.] or 0.5,1.5,2."""
    items = split_list(text)
    if text[:1] + text[-1:] in BRACKETS:
        return len(items) > (text[0] == "(") and _is_float4(items[0])
    return text.count(",") > 1 and not GROUPED_DIGITS.fullmatch(text) \
        and all(map(_is_float4, items))


def split_list(text: str) -> list[str]:
    inner = text[1:-1] if text[:1] + text[-1:] in BRACKETS else text
    if "np." in inner:
        for wrapper in "np.float16(", "np.float32(", "np.float64(", ")":
            inner = inner.replace(wrapper, "")
    return inner.split(",") if "," in inner else inner.split()
