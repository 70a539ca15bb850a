"""Fills a table with records, adding and widening columns as their fields demand."""

import re
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal

from cli.errors import InputError
from cli.load.records import Record
from cli.load.table import LONGEST_NAME, Table
from cli.terminal import UNPRINTABLE, note
from cli.text_files import UNSTORABLE

BATCH_BYTES = 2**22
BATCH_ROWS = 5000
SYSTEM_COLUMNS = {"tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"}

# PostgreSQL prints these numbers as they were written, but not 1e+5 or -0.
PLAIN_NUMBER = re.compile(r"(?!-[0.]*$)-?[0-9]+(\.[0-9]+)?")

# The type of a column of numbers that are not all plain.  It is text in the table until the last
# row is in, so that every value keeps its spelling should the column prove to be text.
SPELLED = "numeric, kept as text"
NUMBER_TYPES = ["bigint", "numeric", SPELLED]

# For each type, the type whose binary form psycopg is to write, and the value to give it.
ENCODERS: dict[str, tuple[str, Callable[[str], object]]] = {
    "bigint": ("int8", int), "numeric": ("numeric", Decimal), "text": ("text", str),
    SPELLED: ("text", str), "boolean": ("bool", "true".__eq__),
    "jsonb": ("bytea", lambda text: b"\1" + text.encode())}


def _batches(records: Iterable[Record]) -> Iterator[list[Record]]:
    batch, size = [], 0
    for record in records:
        batch.append(record)
        size += len(record.value) + sum(len(text) for _, text in record.fields.values())
        if size >= BATCH_BYTES or len(batch) == BATCH_ROWS:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _wider(a: str, b: str) -> str:
    if a == b:
        return a
    return max(a, b, key=NUMBER_TYPES.index) if a in NUMBER_TYPES and b in NUMBER_TYPES else "text"


def _stored(kind: str) -> str:
    return "text" if kind == SPELLED else kind


class Filler:
    def __init__(self, table: Table, column: str, base_type: str, unit: str) -> None:
        self.table = table
        self.column = column
        self.base_type = base_type
        self.unit = unit
        self.length = 0
        self.numbers_rows = False
        self.names: dict[str, str] = {}  # in SQL, for each field
        self.types: dict[str, str] = {}
        self._taken = {*SYSTEM_COLUMNS, column}

    def _name_for(self, field: str) -> str:
        """In lower case and without spaces, so that it seldom needs quotes."""
        wanted = re.sub(r"\s+", "_", UNPRINTABLE.sub("_", field.strip()).lower()) or "column"
        name = wanted = wanted.encode()[:LONGEST_NAME - 5].decode(errors="ignore")
        number = 1
        while name in self._taken:
            number += 1
            name = f"{wanted}_{number}"
        self._taken.add(name)
        return self.table.quoted(name)

    def _types_of(self, batch: list[Record]) -> dict[str, str]:
        types = dict(self.types)
        for record in batch:
            if record.length != self.length:
                raise InputError(f"{record.place}: {record.length} {self.unit}, where the first "
                                 f"row has {self.length}")
            for field, (kind, text) in record.fields.items():
                if kind == "numeric" and not PLAIN_NUMBER.fullmatch(text):
                    kind = SPELLED
                types[field] = _wider(types.get(field, kind), kind)
                if kind in ("text", "jsonb") and UNSTORABLE.search(text):
                    raise InputError(f'{record.place}: "{field}" holds a zero or half a surrogate '
                                     "pair, which PostgreSQL cannot store")
        return types

    def _create(self, batch: list[Record]) -> None:
        self.length = batch[0].length
        self.types = self._types_of(batch)
        self.numbers_rows = not any(field.strip().lower() == "id" for field in self.types)
        columns = []
        if self.numbers_rows:
            columns.append(f"{self._name_for('id')} bigint")
        for field, kind in self.types.items():
            self.names[field] = self._name_for(field)
            columns.append(f"{self.names[field]} {_stored(kind)}")
        columns.append(f"{self.column} {self.base_type}({self.length})")
        self.table.execute(f"CREATE TABLE {self.table.name} ({', '.join(columns)})")

    def _alter(self, batch: list[Record]) -> None:
        types = self._types_of(batch)
        for field, kind in types.items():
            if field not in self.types:
                self.names[field] = self._name_for(field)
                if field.strip().lower() == "id":
                    note(f'The first rows have no "{field}", so that is in {self.names[field]}.')
                self._change([f"ADD {self.names[field]} {_stored(kind)}"])
            elif _stored(kind) != _stored(self.types[field]):
                self._change([f"ALTER {self.names[field]} TYPE {_stored(kind)}"])
        self.types = types

    def _change(self, actions: list[str]) -> None:
        if actions:
            self.table.execute(f"ALTER TABLE {self.table.name} {', '.join(actions)}")

    def _copy(self, batch: list[Record]) -> None:
        names = ["id"] * self.numbers_rows + [self.names[field] for field in self.types]
        encoders = [(field, ENCODERS[kind][1]) for field, kind in self.types.items()]
        with self.table.copy(f"{self.table.name} ({', '.join([*names, self.column])})",
                             [record.place for record in batch]) as copy:
            copy.set_types(["int8"] * self.numbers_rows
                           + [ENCODERS[kind][0] for kind in self.types.values()] + ["bytea"])
            for number, record in enumerate(batch, self.table.rows):
                fields = [encode(record.fields[field][1]) if field in record.fields else None
                          for field, encode in encoders]
                copy.write_row([*[number] * self.numbers_rows, *fields, record.value])

    def fill(self, records: Iterable[Record], report: Callable[[int], None]) -> None:
        for batch in _batches(records):
            if self.table.rows:
                self._alter(batch)
            else:
                self._create(batch)
            self._copy(batch)
            self.table.rows += len(batch)
            report(self.table.rows)
        self._change([f"ALTER {name} TYPE numeric USING {name}::numeric"
                      for field, name in self.names.items() if self.types[field] == SPELLED])
