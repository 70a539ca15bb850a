"""Connections to the chosen server, with the extension ready for use."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import psycopg
from psycopg import sql

from cli import VERSION
from cli.errors import CommandError

Connection: TypeAlias = psycopg.Connection[tuple[Any, ...]]

# Keys of advisory locks.  The first half spells "mmid".
SETUP_LOCK = 0x6d6d6964_00000001
ADD_LOCK = 0x6d6d6964_00000002

EXTENSION = """\
SELECT extversion, extnamespace::regnamespace::text, nspname = ANY (current_schemas(true))
FROM pg_extension JOIN pg_namespace n ON n.oid = extnamespace WHERE extname = 'mmidx'"""


class Server:
    def __init__(self, conninfo: str, is_private: bool = False) -> None:
        self.conninfo = conninfo
        self.is_private = is_private

    def connect(self) -> Connection:
        """An autocommit connection, on whose search path the extension is, if it exists."""
        connection = psycopg.connect(self.conninfo, autocommit=True, client_encoding="UTF8",
                                     fallback_application_name="mmidx")
        for _, schema, is_visible in connection.execute(EXTENSION).fetchall():
            if not is_visible:
                connection.execute("SELECT set_config('search_path', concat_ws(', ', "
                                   "nullif(current_setting('search_path'), ''), %s::text), false)",
                                   [schema])
        return connection

    def require_extension(self, connection: Connection) -> None:
        """Creates the extension if need be.  Only the private server's is updated unasked."""
        if self._is_current(connection):
            return
        with connection.transaction():
            connection.execute("SELECT pg_advisory_xact_lock(%s)", [SETUP_LOCK])
            try:
                connection.execute("CREATE EXTENSION IF NOT EXISTS mmidx")
            except (psycopg.errors.InsufficientPrivilege, psycopg.errors.UndefinedFile,
                    psycopg.errors.FeatureNotSupported) as error:
                raise CommandError(
                    f'database "{connection.info.dbname}" lacks the extension: '
                    f"{error.diag.message_primary}",
                    "Install mmidx on that server, and run CREATE EXTENSION mmidx as a superuser."
                ) from None
            if self.is_private:
                connection.execute("ALTER EXTENSION mmidx UPDATE")
            if not self._is_current(connection):
                raise CommandError(
                    f'the extension in database "{connection.info.dbname}" is older than {VERSION}',
                    "Install the new version there, and run ALTER EXTENSION mmidx UPDATE.")

    @staticmethod
    def _is_current(connection: Connection) -> bool:
        return any([*map(int, version.split("."))] >= [*map(int, VERSION.split("."))]
                   for version, _, _ in connection.execute(EXTENSION))


def value_of(connection: Connection, query: str | sql.Composed,
             parameters: Sequence[object] | None = None) -> Any:
    """The first column of the first row, or None if there is no row."""
    row = connection.execute(query, parameters).fetchone()
    return row[0] if row else None


def explain(error: psycopg.Error) -> list[str]:
    """The lines of a server's or libpq's error, without the statement and its place in that."""
    diag = error.diag
    parts = [diag.message_primary or str(error), diag.message_detail, diag.message_hint]
    return [line.strip() for part in parts if part for line in part.strip().splitlines()]
