"""The table that a load makes, and the statements that it runs on it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import psycopg
from psycopg import sql

from cli.database import Connection, explain, value_of
from cli.errors import CommandError, InputError
from cli.terminal import UNPRINTABLE
from cli.text_files import UNSTORABLE

LONGEST_NAME = 63  # bytes

EXISTING = """\
SELECT relkind FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
WHERE nspname = %s AND relname = %s"""


class Table:
    """Everything happens in the caller's transaction."""

    def __init__(self, connection: Connection, name: str, show_sql: bool) -> None:
        self.connection = connection
        self.rows = 0
        self._show_sql = show_sql
        self._shown = ""

        schema, dot, self._relation = name.rpartition(".")
        if UNSTORABLE.search(name) or not 0 < len(self._relation.encode()) <= LONGEST_NAME:
            raise CommandError(f"a table's name has 1 to {LONGEST_NAME} bytes of valid Unicode, "
                               f'unlike "{name}"')
        if schema.startswith("pg_temp"):
            raise CommandError("a temporary table would end with the command")
        current = value_of(connection, "SELECT current_schema()")
        self._schema = schema if dot else current
        if not self._schema:
            raise CommandError("no schema has been selected; write --table SCHEMA.NAME")
        # A catalog of the same name would hide the table from an unqualified statement.
        is_hidden = value_of(connection, EXISTING, ["pg_catalog", self._relation])
        self.name = self.quoted(self._relation)
        self._is_qualified = bool(dot or is_hidden)
        if self._is_qualified:
            self.name = f"{self.quoted(self._schema)}.{self.name}"

    def quoted(self, identifier: str) -> str:
        """What a terminal would obey is escaped, so that a statement can be shown as it is."""
        name = str(value_of(self.connection, "SELECT quote_ident(%s)", [identifier]))
        if not UNPRINTABLE.search(name):
            return name
        return "U&" + re.sub(rf"\\|{UNPRINTABLE.pattern}", lambda match: f"\\{ord(match[0]):04x}",
                             name)

    def make_room(self, replace: bool) -> None:
        """A table in a later schema of the search path is neither replaced nor hidden."""
        is_here = value_of(self.connection, EXISTING, [self._schema, self._relation])
        if is_here and replace:
            self.execute(f"DROP TABLE {self.name}")
        elif is_here:
            raise CommandError(f"{self.name} already exists",
                               "Choose another name, or replace it with --replace.")
        elif not self._is_qualified and value_of(
                self.connection, "SELECT to_regclass(quote_ident(%s))", [self._relation]):
            raise CommandError(f"{self.name} already exists in another schema",
                               "Choose another name, or write --table SCHEMA.NAME.")

    def _show(self, statement: str) -> None:
        if self._show_sql and statement != self._shown:
            print(f"{statement};", flush=True)
        self._shown = statement

    def execute(self, statement: str) -> None:
        self._show(statement)
        self.connection.execute(statement)

    @contextmanager
    def copy(self, target: str, places: Sequence[str] = ()) -> Iterator[psycopg.Copy]:
        """Copies one batch, since libpq would keep in memory all that the server is behind by.

        If the server refuses a row, the message names its place in the file.
        """
        statement = f"COPY {target} FROM STDIN (FORMAT binary, FREEZE)"
        self._show(statement)
        reason: BaseException | None = None
        try:
            with self.connection.cursor().copy(sql.SQL(statement)) as copy:
                try:
                    yield copy
                except BaseException as error:
                    reason = error
                    raise
        except psycopg.errors.QueryCanceled as error:
            # Some versions of psycopg report that the COPY was given up, in place of why.
            raise reason or error from None
        except psycopg.DataError as error:
            row = re.search(r"^COPY .*, line (\d+)", error.diag.context or "", re.MULTILINE)
            if not (row and places):
                raise
            cause, *details = explain(error)
            raise InputError(f"{places[int(row[1]) - 1]}: {cause}", *details) from None
