"""What a part of a suite works with."""

import os
import pickle
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

from bench.database import Database
from bench.report import Report

T = TypeVar("T")


class Skip(Exception):
    """A part cannot run here, for the reason given."""


class Bench:
    def __init__(self, db: Database, scale: float) -> None:
        self.db = db
        self.scale = scale
        self.report = Report()
        self._started = time.monotonic()

    def scaled(self, count: int, at_least: int = 1) -> int:
        """A count of rows, reduced as SCALE asks."""
        return max(at_least, round(count * self.scale))

    def progress(self, step: str) -> None:
        print(f"[{time.monotonic() - self._started:4.0f} s] {step}", file=sys.stderr, flush=True)

    def need_extension(self, name: str) -> None:
        if not self.db.create_extension(name):
            raise Skip(f"the extension {name} is not installed")

    def shared_data(self, name: str) -> Path:
        path = Path(os.environ.get("MMIDX_SHARED", "../shared"), "data", name)
        if not path.exists():
            raise Skip(f"{path} does not exist")
        return path

    def once(self, key: str, measure: Callable[[], T]) -> T:
        """Measures a peer, unless another part or an earlier run in this server did."""
        self.db.execute("CREATE TABLE IF NOT EXISTS measured (key text PRIMARY KEY, result bytea)")
        for (result,) in self.db.execute("SELECT result FROM measured WHERE key = %s", key):
            return cast(T, pickle.loads(result))
        self.progress(key)
        figures = measure()
        self.db.execute("INSERT INTO measured VALUES (%s, %s)", key, pickle.dumps(figures))
        return figures
