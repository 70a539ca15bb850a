"""The choice between the user's server and the private one."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from cli.dependencies import need
from cli.errors import CommandError
from cli.private_server import PrivateServer

if TYPE_CHECKING:
    from cli.database import Server

LIBPQ_VARIABLES = ["PGHOST", "PGHOSTADDR", "PGPORT", "PGDATABASE", "PGUSER", "PGSERVICE"]


@contextmanager
def chosen_server(db: str | None, launcher_folder: Path) -> Iterator["Server"]:
    """Within this, errors of the server or of libpq become CommandError."""
    need("psycopg", "reaching PostgreSQL")
    with ExitStack() as stack:
        private = None
        if db is None and not any(map(os.environ.get, LIBPQ_VARIABLES)):
            # Settings such as PGSSLMODE and PGOPTIONS are meant for some other server.
            for name in list(os.environ):
                if name.startswith("PG") and name != "PG_CONFIG":
                    del os.environ[name]
            private = stack.enter_context(PrivateServer(launcher_folder).running())

        try:
            import psycopg
        except ImportError as error:
            raise CommandError("psycopg cannot be loaded", *str(error).splitlines()) from None
        from cli.database import Server, explain

        if private:
            conninfo = psycopg.conninfo.make_conninfo("", **private)
        elif not db or "=" in db or db.startswith(("postgresql://", "postgres://")):
            conninfo = db or ""
        else:
            # As for psql, a bare word is the name of a database.
            conninfo = psycopg.conninfo.make_conninfo(dbname=db)
        try:
            yield Server(conninfo, is_private=private is not None)
        except psycopg.Error as error:
            raise CommandError(*explain(error)) from None
