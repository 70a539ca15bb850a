"""Decides whether a table's first row is a header, and which of its columns are the vector."""

import re
from collections import defaultdict
from collections.abc import Sequence

from cli.errors import InputError
from cli.load.records import NUMBER, is_list

NUMBERED_NAME = re.compile(r"(.*?)([0-9]{1,9})[])]?")
NO_DIMENSION = re.compile(r"|unnamed: 0|(.*[_ ])?id|idx|index|key|row|label|class|target")

# So many cells that count up are no vector by chance.
CONVINCING_RUN = 8

Rows = Sequence[Sequence[str]]


def _counts_up(cells: Sequence[str], first: int) -> bool:
    return list(cells) == [str(number) for number in range(first, first + len(cells))]


def _has_fractions(rows: Rows) -> bool:
    return any(NUMBER.fullmatch(cell) and not cell.lstrip("-").isdecimal()
               for row in rows for cell in row)


def has_header(rows: Rows, place: str) -> bool:
    first = rows[0]
    numbers = [cell for cell in first if NUMBER.fullmatch(cell)]
    if not numbers:
        return not any(map(is_list, first))

    # pandas names columns 0, 1, 2 and so on.
    if not (_counts_up(numbers, 0) or _counts_up(numbers, 1)) or any(map(is_list, first)):
        return False
    if not NUMBER.fullmatch(first[0]) and NO_DIMENSION.fullmatch(first[0].lower()):
        return True
    has_fractions = _has_fractions(rows[1:])
    if len(numbers) >= CONVINCING_RUN and has_fractions:
        return True
    if len(numbers) > 1 and numbers[0] == "0" and (has_fractions or len(numbers) >= CONVINCING_RUN):
        raise InputError(f"{place}: {', '.join(first):.40} could be a header or a vector",
                         "Say which with --header or --no-header.")
    return False


def named_columns(wanted: str, names: list[str], place: str) -> list[int]:
    """The columns of --vector: names or numbers from 1, and ranges of them, parted by commas."""
    def position(name: str) -> int:
        for index, known in enumerate(names):
            if known.lower() == name.strip().lower():
                return index
        if name.isdecimal() and 1 <= int(name) <= len(names):
            return int(name) - 1
        raise InputError(f'{place}: there is no column "{name}"')

    if wanted in names:
        return [names.index(wanted)]
    columns: list[int] = []
    for part in wanted.split(","):
        first, colon, last = part.partition(":")
        columns += range(position(first) if first else 0,
                         position(last) + 1 if last else len(names)) if colon else [position(part)]
    return columns


def _mostly_numbers(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return bool(filled) and 2 * len([*filter(NUMBER.fullmatch, filled)]) >= len(filled)


def _by_name(numeric: list[int], names: list[str]) -> list[int]:
    """Columns such as e0, e1, e2 in that order, or else all that no name rules out."""
    series = defaultdict(list)
    for column, name in enumerate(names):
        if numbered := NUMBERED_NAME.fullmatch(name.lower()):
            series[numbered[1]].append((int(numbered[2]), column))
    members: list[tuple[int, int]] = max(series.values(), key=len, default=[])
    longest = [column for _, column in sorted(members)]
    candidates = [column for column in numeric if not NO_DIMENSION.fullmatch(names[column].lower())]
    has_rival = sum(len(other) == len(members) for other in series.values()) > 1
    if len(longest) > 1 and not has_rival \
            and 2 * len(set(longest) & set(candidates)) >= len(candidates):
        return longest
    return candidates


def vector_columns(rows: Rows, names: list[str], is_named: bool, place: str) -> list[int]:
    """One column of lists, or several of numbers."""
    columns = [[row[column] if column < len(row) else "" for row in rows]
               for column in range(len(names))]
    lists = [column for column, cells in enumerate(columns) if any(map(is_list, cells))]
    if len(lists) > 1:
        raise InputError(f"{place}: the vector could be any of "
                         f"{', '.join(names[column] for column in lists)}",
                         "Name its column with --vector.")
    numeric = [column for column, cells in enumerate(columns) if _mostly_numbers(cells)]
    if lists or is_named or not numeric:
        return lists or _by_name(numeric, names)

    leading = columns[0]
    rises = all(map(str.isdecimal, leading)) \
        and leading == sorted(set(leading), key=lambda cell: (len(cell), cell))
    if len(leading) > 2 and rises and _has_fractions(rows):
        raise InputError(f"{place}: the first column counts upwards, so it may be no dimension",
                         "Give --vector 2: if it is an identifier, or --vector 1: if not.")
    return list(range(numeric[0], numeric[-1] + 1))
