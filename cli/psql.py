"""mmidx psql: the way into the private server, which runs only for as long as this does."""

import os
import shutil
import signal
import subprocess
from collections.abc import Sequence
from pathlib import Path

from psycopg.conninfo import conninfo_to_dict, make_conninfo
from psycopg.pq import Conninfo

from cli.database import Server
from cli.errors import CommandError

SECRETS = {"password", "sslpassword", "oauth_client_secret", "scram_client_key", "scram_server_key"}


def run_psql(server: Server, arguments: Sequence[str], launcher_folder: Path) -> int:
    if server.is_private:
        with server.connect() as connection:
            server.require_extension(connection)

    # The environment keeps a password out of the list of processes.
    variables = {option.keyword.decode(): option.envvar.decode()
                 for option in Conninfo.get_defaults() if option.envvar}
    parameters = conninfo_to_dict(server.conninfo)
    environment = os.environ | {variables[name]: str(value) for name, value in parameters.items()
                                if name in variables}

    # Some parameters have no variable, and a service's settings would override those that do.
    public = {name: str(value) for name, value in parameters.items() if name not in SECRETS}
    if public.keys() - variables.keys() or public and "PGSERVICE" in environment:
        arguments = [f"--dbname={make_conninfo('', **public)}", *arguments]

    program = shutil.which("psql", path=launcher_folder) or "psql"

    # Ctrl-C is for psql, which cancels its query and goes on.
    signal.signal(signal.SIGINT, lambda number, frame: None)
    try:
        status = subprocess.run([program, *arguments], env=environment).returncode
    except FileNotFoundError:
        raise CommandError("psql was not found; install PostgreSQL's client") from None
    return status if status >= 0 else 128 - status
