"""Splits delimited text into rows of cells, whatever its delimiter and whatever precedes them."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from cli import terminal
from cli.errors import InputError
from cli.load.records import NUMBER, is_list
from cli.text_files import LONGEST_LINE, read_lines

# Of two that fit as well, the first wins: a comma may be a decimal mark, or stand in a list.
DELIMITERS = ["\t", ";", "|", ","]
SAMPLE_ROWS = 30
SAMPLE_CHARACTERS = 2**20
CUT_LIST = re.compile(r'"?\[\s*-?[\d.e+-]+,?')
NUMBER_BETWEEN_COMMAS = re.compile(r",\s*-?\d[\d.e+-]*,")
NUMBER_AT_END = re.compile(r"\d$")
EXCELS_HINT = re.compile(r'"?sep=(.)"?\s*')

# No line of a file holds this.  It follows the last, where only an open quote would take it in.
END_MARK = "\0"


class Row(NamedTuple):
    line: int
    cells: list[str]


def _split(lines: Iterable[str], delimiter: str, path: Path) -> Iterator[Row]:
    """Leaves out blank lines."""
    # In word vectors, which spaces part, a quote is a word like any other.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True,
                        quoting=csv.QUOTE_NONE if delimiter == " " else csv.QUOTE_MINIMAL)
    line = 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith(END_MARK):
                if cells != [END_MARK]:
                    raise csv.Error("the file ends within a cell")
                return
            stripped = [cell.strip() or (cell if delimiter == " " else "") for cell in cells]
            if any(stripped) or len(stripped) > 1 and delimiter != " ":
                yield Row(line, stripped)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}; is a quote left open?") from None


def _filled(row: Row) -> int:
    """The number of cells up to the last that holds something."""
    return max(position for position, cell in enumerate(row.cells, 1) if cell)


def _fit(sample: list[str], delimiter: str, path: Path) -> float:
    """The share of rows that the delimiter parts alike, or 0 if it is plainly the wrong one."""
    rows = list(islice((row for row in _split(sample, delimiter, path) if any(row.cells)),
                       SAMPLE_ROWS))
    parted = [row.cells for row in rows if len(row.cells) > 1]
    for cell in chain.from_iterable(parted):
        cuts_a_list = CUT_LIST.fullmatch(cell)
        hides_columns = delimiter != "," and NUMBER_BETWEEN_COMMAS.search(cell) \
            and NUMBER_AT_END.search(cell) and not is_list(cell)
        if cuts_a_list or hides_columns:
            return 0
    return max(Counter(map(len, parted)).values(), default=0) / max(len(rows), 1)


def _choose_delimiter(sample: list[str], path: Path) -> str:
    fits = {delimiter: _fit(sample, delimiter, path) for delimiter in DELIMITERS}
    best = max(fits, key=fits.__getitem__)
    # Word vectors are parted by spaces, and a few of their words are commas.
    return " " if fits[best] < 0.5 and _fit(sample, " ", path) > fits[best] else best


def _checked(rows: Iterable[Row], delimiter: str, path: Path) -> Iterator[Row]:
    """Leaves out rows of empty cells, and says so if that shifts the later rows."""
    empty: list[int] = []
    for row in rows:
        if not any(row.cells):
            empty.append(row.line)
            continue
        for line in empty:
            terminal.note(f"Passed over {path}, line {line}, whose cells are all empty.")
        empty.clear()
        if delimiter == "\t" and any("\n" in cell and "\t" in cell for cell in row.cells):
            raise InputError(f"{path}, line {row.line}: a cell that starts with a quote takes in "
                             "the next rows", "Put that cell in quotes, and double its own.")
        yield row


def _counted(rows: Iterator[Row], expected: int, path: Path) -> Iterator[Row]:
    count = 0
    for count, row in enumerate(rows, 1):
        yield row
    if count != expected:
        raise InputError(f"{path}, line 1: announces {expected:,} vectors, but {count:,} follow")


def _starts_with_counts(rows: list[Row]) -> bool:
    """word2vec's first line has the numbers of vectors and of dimensions."""
    return len(rows) > 1 and re.fullmatch("[0-9]{1,18}", rows[0].cells[0]) is not None \
        and rows[0].cells[1:] == [str(_filled(rows[1]) - 1)] and _filled(rows[1]) > 2


def _without_titles(rows: list[Row], path: Path) -> list[Row]:
    usual = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
    # Above data, a lone cell in a full row is an identifier that lacks its vector.
    is_above_header = not any(NUMBER.fullmatch(cell) or is_list(cell) for cell in next(
        (row.cells for row in rows if _filled(row) > 1), []))
    while len(rows) > 1 and usual > 1 and not rows[0].cells[0].lstrip("+-.")[:1].isdecimal():
        is_ragged = len(rows[0].cells) != usual
        if not (_filled(rows[0]) == 1 and (is_ragged or is_above_header)
                or rows[0].cells[0].startswith("#") and is_ragged):
            break
        terminal.note(f"Passed over {path}, line {rows[0].line}, as a title.")
        rows = rows[1:]
    return rows


def read_rows(path: Path, encoding: str | None) -> tuple[str, list[Row], Iterator[Row]]:
    """The delimiter, the table's first rows, and the rest."""
    csv.field_size_limit(LONGEST_LINE)
    lines = read_lines(path, encoding)
    sample: list[str] = []
    length = 0
    for line in lines:
        sample.append(line)
        length += len(line)
        if length > SAMPLE_CHARACTERS and len(sample) > 3:
            break

    if sample and (hint := EXCELS_HINT.fullmatch(sample[0])):
        delimiter, sample[0] = hint[1], "\n"
    else:
        delimiter = _choose_delimiter(sample, path)
    rows = _checked(_split(chain(sample, lines, [END_MARK]), delimiter, path), delimiter, path)
    first = list(islice(rows, SAMPLE_ROWS))
    if delimiter == " " and _starts_with_counts(first):
        rows = _counted(chain(first[1:], rows), int(first[0].cells[0]), path)
        first = list(islice(rows, SAMPLE_ROWS))
    return delimiter, _without_titles(first, path) if first else [], rows
