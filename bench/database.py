"""A connection that loads tables, and times queries, index builds and inserts."""

import json
import statistics
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from itertools import takewhile
from typing import Any, TypeAlias

import psycopg
from psycopg import pq

from bench.binary_copy import Column, copy_rows

# The values of $1, $2...: bytes are sent in binary form, anything else as text.
Parameters: TypeAlias = Sequence[bytes | str | int | float]
Answer: TypeAlias = list[tuple[str | None, ...]]

WARM_UP_QUERIES = 20
WARM_UP_SECONDS = 0.3


class BenchError(Exception):
    """A measurement would be wrong: another plan ran, or the answers differ."""


@dataclass(frozen=True)
class Timing:
    """For each query, the seconds it took and its rows as text."""

    seconds: list[float]
    answers: list[Answer]

    @property
    def median(self) -> float:
        return statistics.median(self.seconds)

    def speedup_over(self, peer: "Timing") -> float:
        """The ratio of medians.  A slow peer may have run only the first of the queries."""
        count = min(len(self.seconds), len(peer.seconds))
        return statistics.median(peer.seconds[:count]) / statistics.median(self.seconds[:count])


@dataclass(frozen=True)
class Build:
    seconds: float
    size: int


@dataclass(frozen=True)
class ScanCounts:
    """Means over the queries of what mmidx_last_scan() reports."""

    pages_read: float
    entries_examined: float
    candidates: float


def _values_in_plan(plan: Mapping[str, Any], key: str) -> set[str]:
    own = {plan[key]} if key in plan else set()
    return own.union(*(_values_in_plan(child, key) for child in plan.get("Plans", [])))


class Database:
    def __init__(self, connection: psycopg.Connection[Any]) -> None:
        self.connection = connection
        self.execute("SET jit = off; SET max_parallel_workers_per_gather = 0")
        self._can_prewarm = self.create_extension("pg_prewarm")

    def execute(self, statement: str, *values: object) -> list[Any]:
        """Runs untimed SQL, with %s for each value, and returns its rows."""
        cursor = self.connection.execute(statement, values or None, prepare=False)
        return cursor.fetchall() if cursor.description else []

    def value(self, statement: str, *values: object) -> Any:
        return self.execute(statement, *values)[0][0]

    def create_extension(self, name: str) -> bool:
        """Returns whether the server has it."""
        available = self.execute("SELECT 1 FROM pg_available_extensions WHERE name = %s", name)
        if available:
            self.execute(f"CREATE EXTENSION IF NOT EXISTS {name}")
        return bool(available)

    def exists(self, relation: str) -> bool:
        return self.value("SELECT to_regclass(%s)", relation) is not None

    def size(self, relation: str) -> int:
        """Bytes, with TOAST and without indexes."""
        return int(self.value("SELECT pg_table_size(%s::regclass)", relation))

    @contextmanager
    def settings(self, settings: Mapping[str, object]) -> Iterator[None]:
        before = {name: self.value("SELECT current_setting(%s, true)", name) for name in settings}
        for name, value in settings.items():
            self.execute("SELECT set_config(%s, %s, false)", name, str(value))
        try:
            yield
        finally:
            for name, value in before.items():
                self.execute("SELECT set_config(%s, %s, false)", name, value)

    def without_indexes(self) -> AbstractContextManager[None]:
        """A context in which queries scan sequentially."""
        scans = ["enable_indexscan", "enable_indexonlyscan", "enable_bitmapscan"]
        return self.settings(dict.fromkeys(scans, "off"))

    def create_table(self, table: str, definition: str,
                     rows: Callable[[], Mapping[str, Column]] | str, alteration: str = "") -> None:
        """Creates a table, fills it from columns or from a SELECT, and vacuums it.

        The alteration is a clause of ALTER TABLE, applied while the table is empty.
        A table left by an earlier run in this server is kept as it is.
        """
        if self.exists(table):
            return
        with self.connection.transaction():
            self.execute(f"CREATE TABLE {table} ({definition})")
            if alteration:
                self.execute(f"ALTER TABLE {table} {alteration}")
            if isinstance(rows, str):
                self.execute(f"INSERT INTO {table} {rows}")
            else:
                copy_rows(self.connection, table, rows())
        self.execute(f"VACUUM (FREEZE, ANALYZE) {table}")

    def time_statement(self, statement: str) -> float:
        """Seconds for one run of a statement, such as INSERT ... SELECT."""
        started = time.perf_counter()
        self.execute(statement)
        return time.perf_counter() - started

    def build_index(self, index: str, definition: str) -> Build:
        """Times CREATE INDEX index ON definition, in place of any index of that name."""
        self.execute(f"DROP INDEX IF EXISTS {index}")
        return Build(self.time_statement(f"CREATE INDEX {index} ON {definition}"), self.size(index))

    def insert_rate(self, table: str, select: str) -> float:
        """Rows a second for INSERT INTO table select."""
        started = time.perf_counter()
        count = self.connection.execute(f"INSERT INTO {table} {select}").rowcount
        return count / (time.perf_counter() - started)

    def trial_insert_rate(self, table: str, count: int) -> float:
        """Inserts copies of so many of the table's rows, and takes them back."""
        with self.connection.transaction(force_rollback=True):
            return self.insert_rate(table, f"SELECT * FROM {table} LIMIT {count}")

    def run(self, query: str, parameters: Parameters = ()) -> tuple[float, Answer]:
        """Times the parsing, planning and execution of a query, and the transfer of its rows.

        It calls libpq directly, as psycopg's cursors would take longer than many queries do.
        """
        values = [value if isinstance(value, bytes) else str(value).encode()
                  for value in parameters]
        formats = [int(isinstance(value, bytes)) for value in parameters]
        send, command = self.connection.pgconn.exec_params, query.encode()
        started = time.perf_counter()
        result = send(command, values, None, formats)
        seconds = time.perf_counter() - started
        if result.status not in (pq.ExecStatus.TUPLES_OK, pq.ExecStatus.COMMAND_OK):
            raise psycopg.errors.error_from_result(result)
        cells = ([result.get_value(row, field) for field in range(result.nfields)]
                 for row in range(result.ntuples))
        return seconds, [tuple(None if cell is None else cell.decode() for cell in row)
                         for row in cells]

    def _plan(self, query: str, parameters: Parameters) -> Any:
        _, rows = self.run(f"EXPLAIN (FORMAT json) {query}", parameters)
        return json.loads(str(rows[0][0]))[0]["Plan"]

    def indexes_used(self, query: str, parameters: Parameters) -> set[str]:
        return _values_in_plan(self._plan(query, parameters), "Index Name")

    def prewarm(self, query: str, parameters: Parameters) -> None:
        """Reads what the query uses into shared buffers, which COPY and large scans bypass."""
        plan = self._plan(query, parameters)
        names = _values_in_plan(plan, "Relation Name") | _values_in_plan(plan, "Index Name")
        self.execute("SELECT pg_prewarm(part) "
                     "FROM pg_class c LEFT JOIN pg_index i ON i.indrelid = c.reltoastrelid, "
                     "unnest(ARRAY[c.oid, c.reltoastrelid, i.indexrelid]) part "
                     "WHERE c.relname = ANY (%s) AND part <> 0", list(names))

    def check_plan(self, query: str, parameters: Parameters, index: str | None) -> None:
        """Insists that the plan uses the index, or no index if that is None."""
        used = self.indexes_used(query, parameters)
        if (index not in used) if index else used:
            raise BenchError(f"expected {index or 'no index'}, but the planner chose "
                             f"{', '.join(sorted(used)) or 'no index'} for: {query}")

    def time_queries(self, query: str, queries: Sequence[Parameters], *,
                     index: str | None) -> Timing:
        """Times the query once with each set of parameters, having checked each plan."""
        for parameters in queries:
            self.check_plan(query, parameters, index)
        return self.time_any_plan([(query, parameters) for parameters in queries])

    def time_any_plan(self, queries: Sequence[tuple[str, Parameters]]) -> Timing:
        """Times queries whose text may differ, with whatever plans they get, after a warm-up."""
        if self._can_prewarm:
            self.prewarm(*queries[0])
        spent = 0.0
        for query in queries[::-1][:WARM_UP_QUERIES]:
            spent += self.run(*query)[0]
            if spent > WARM_UP_SECONDS:
                break
        runs = [self.run(*query) for query in queries]
        return Timing([seconds for seconds, _ in runs], [answer for _, answer in runs])

    def scan_counts(self, query: str, queries: Sequence[Parameters]) -> ScanCounts:
        counts = []
        for parameters in queries:
            self.run(query, parameters)
            counts += self.execute(
                "SELECT pages_read, entries_examined, candidates FROM mmidx_last_scan()")
        return ScanCounts(*map(statistics.fmean, zip(*counts)))

    def scan_memory(self, query: str, parameters: Parameters) -> int:
        """Bytes that an mmidx scan holds once it has returned ten rows."""
        with self.connection.transaction():
            self.run(f"DECLARE open_scan CURSOR FOR {query}", parameters)
            self.execute("FETCH 10 FROM open_scan")
            contexts = [row for (row,) in
                        self.execute("SELECT to_jsonb(c) FROM pg_backend_memory_contexts c")]
        # A context's descendants follow it; from PostgreSQL 18, only in the order of paths.
        contexts.sort(key=lambda context: list(context.get("path", [])))
        for position, scan in enumerate(contexts):
            if scan["name"] == "mmidx scan":
                below = takewhile(lambda c: c["level"] > scan["level"], contexts[position + 1:])
                return sum(context["total_bytes"] for context in [scan, *below])
        raise BenchError(f"no mmidx scan is open for: {query}")
