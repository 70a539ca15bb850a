"""A private server beside the benchmarks' own, with PostgreSQL's default memory settings."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psycopg

from bench.database import Database

SETTINGS = ["max_wal_size=32GB", "checkpoint_timeout=1d", "autovacuum=off", "fsync=off"]


class SecondServer:
    """It lies in the first server's folder, and is kept or removed with that."""

    def __init__(self, name: str = "second", source: Path = Path(".")) -> None:
        self._folder = Path(os.environ["PGHOST"]).parent / name
        self._script = source / "scripts" / "private-pg"
        self._control("install")

    def _control(self, command: str, *settings: str) -> None:
        subprocess.run([self._script, command, str(self._folder), *settings], check=True)

    @contextmanager
    def running(self, *settings: str) -> Iterator[Database]:
        self._control("start", *SETTINGS, *settings)
        try:
            with psycopg.connect(host=str(self._folder / "run"), autocommit=True) as connection:
                connection.execute("CREATE EXTENSION IF NOT EXISTS mmidx; LOAD 'mmidx'")
                yield Database(connection)
        finally:
            self._control("stop")

    def drop_cached_files(self) -> None:
        """Has the operating system forget the stopped server's tables and indexes."""
        for path in self._folder.glob("run/data/base/*/*"):
            with path.open("rb") as file:
                os.fsync(file.fileno())
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
