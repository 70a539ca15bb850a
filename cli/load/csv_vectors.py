"""Vectors in delimited text: a column for each dimension, or one column of lists."""

import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from cli import terminal
from cli.errors import InputError
from cli.load.csv_columns import has_header, named_columns, vector_columns
from cli.load.csv_rows import read_rows
from cli.load.records import NUMBER, Field, Record, split_list, vector_record

# These are strict, so that identifiers such as 007 and 12e34 stay text.
INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
DECIMAL = re.compile(r"-?(0|[1-9][0-9]{0,99})(\.[0-9]{1,99})?([eE][-+][0-9]{1,2})?")

NAMES_SHOWN = 8
TOTALS = {"total", "totals", "grand total"}


def _field(cell: str) -> Field:
    return "bigint" if INTEGER.fullmatch(cell) else "numeric" if DECIMAL.fullmatch(cell) \
        else "text", cell


def _field_names(names: list[str], others: list[int], is_named: bool) -> dict[int, str]:
    """The first column is the identifier if it has no name.  Repeated names get a number."""
    chosen: dict[int, str] = {}
    for column in others:
        name = names[column] if is_named else ""
        if not name and column == 0 and "id" not in map(str.lower, names):
            name = "id"
        chosen[column] = name if name and name not in chosen.values() \
            else f"{name or 'column'}_{column + 1}"
    return chosen


def read_csv(path: Path, encoding: str | None, wanted: str | None, header: bool | None,
             decimal_comma: bool | None) -> Iterator[Record]:
    delimiter, sample, rest = read_rows(path, encoding)
    if not sample:
        return
    place = f"{path}, line {sample[0].line}"
    is_named = has_header([row.cells for row in sample], place) if header is None else header
    names = [str(number) for number in range(1, len(sample[0].cells) + 1)]
    if is_named:
        header_cells = sample.pop(0).cells
        names = [header_cells[0].lstrip("# "), *header_cells[1:]]
        if delimiter == " " and header_cells[0] == "#":
            del names[0]
    if not sample:
        return

    rows = [row.cells for row in sample]
    columns = named_columns(wanted, names, place) if wanted \
        else vector_columns(rows, names, is_named, place)
    if not columns:
        raise InputError(f"{place}: no column holds numbers or lists of them",
                         "Name the vector's columns with --vector.")
    fields = _field_names(names, sorted(set(range(len(names))) - set(columns)), is_named)
    numbers = [row[column] for row in rows for column in columns
               if column < len(row) and NUMBER.fullmatch(row[column])]
    holds_lists = len(columns) == 1 and not numbers
    # Where semicolons part the cells, a spreadsheet has chosen them for its decimal commas.
    if delimiter == ";" and not any("." in cell for cell in numbers):
        decimal_comma = True
    if fields and not holds_lists and not wanted:
        shown = [names[column] for column in columns]
        if len(shown) > NAMES_SHOWN:
            shown[2:-1] = ["..."]
        terminal.note(f"The vector is {terminal.counted(len(columns), 'column')}: "
                      f"{', '.join(shown)}. --vector chooses others.")

    # A delimiter at the end of the first row is not expected of the others.
    width = len(names) - (not sample[0].cells[-1] if not is_named else not names[-1])
    needed = max(width, max(columns) + 1)
    for line, cells in chain(sample, rest):
        place = f"{path}, line {line}"
        if len(cells) < needed or any(cells[len(names):]):
            raise InputError(f"{place}: {terminal.counted(len(cells), 'column')}, where the first "
                             f"row has {width}")
        if holds_lists:
            values = split_list(cells[columns[0]])
        elif decimal_comma:
            values = [cells[column].replace(",", ".") for column in columns]
        else:
            values = [cells[column] for column in columns]
        yield vector_record(values, {name: _field(cells[column]) for column, name in fields.items()
                                     if column < len(cells) and cells[column]}, place)
    if is_named and not holds_lists and cells[0].lower() in TOTALS:
        raise InputError(f'{place}: the last row, "{cells[0]}", seems to be no vector; remove it')
