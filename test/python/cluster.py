"""A database cluster of a test's own, made with the programs on PATH."""

import contextlib
import os
import pwd
import shutil
import subprocess
import tempfile
from pathlib import Path

import psycopg

PATIENCE = 180  # seconds

# PostgreSQL refuses to run as root.
AS_SERVER_USER = {}
if os.geteuid() == 0:
    AS_SERVER_USER = {"user": "nobody", "group": pwd.getpwnam("nobody").pw_gid, "extra_groups": []}


@contextlib.contextmanager
def server_folder():
    """A temporary folder that the server may write in, with a path short enough for a socket."""
    with tempfile.TemporaryDirectory(prefix="pg.") as folder:
        hand_over(Path(folder))
        yield Path(folder)


def hand_over(path):
    if AS_SERVER_USER:
        shutil.chown(path, AS_SERVER_USER["user"])


class Cluster:
    def __init__(self, folder, name="data"):
        self.folder = folder
        self.data = folder / name
        self.run("initdb", "--no-sync", "--auth=trust", "--username=postgres", "--encoding=UTF8",
                 "--no-locale", self.data)
        with open(self.data / "postgresql.conf", "a") as settings:
            print(f"listen_addresses = ''\nunix_socket_directories = '{folder}'\nport = 5432\n"
                  "fsync = off\nautovacuum = off\njit = off", file=settings)

    def run(self, *command, check=True, stdin="", timeout=PATIENCE, **variables):
        inherited = {name: text for name, text in os.environ.items() if not name.startswith("PG")}
        process = subprocess.run(
            command, cwd=self.folder, input=stdin, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
            encoding="utf-8", errors="replace", env=inherited | variables, timeout=timeout,
            **AS_SERVER_USER)
        assert not check or process.returncode == 0, process.stdout
        return process

    def run_alone(self, sql, **options):
        """Runs SQL in single-user mode."""
        return self.run("postgres", "--single", "-j", "-D", self.data, "-c", "exit_on_error=on",
                        "postgres", stdin=sql, **options)

    @contextlib.contextmanager
    def connect(self):
        """Starts the server for the length of one connection."""
        self.run("pg_ctl", "start", "-D", self.data, "-l", self.folder / "server.log")
        try:
            with psycopg.connect(host=str(self.folder), port=5432, user="postgres",
                                 dbname="postgres", autocommit=True) as conn:
                yield conn
        finally:
            self.run("pg_ctl", "stop", "-D", self.data)
