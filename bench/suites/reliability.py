"""Every operator class under two writers, and after its rows have been replaced many times."""

import statistics
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import psycopg

from bench.answers import check_same_nearest, check_same_rows
from bench.database import Database, Timing
from bench.report import duration, size, times
from bench.run import Bench

TITLE = "Concurrent writers and churn"

POOL_TABLES = 6  # a type's pool of values fills so many tables
WRITER_TRIALS = 7
CHURN_ROUNDS = 20
QUERIES = 100
FORCE_INDEX = {"enable_seqscan": "off"}


@dataclass(frozen=True)
class Kind:
    """A type, with a random value that may depend on a row number n, and a query's operand."""

    name: str
    column: str
    rows: int
    value: str
    operand: str = "v"


@dataclass(frozen=True)
class Subject:
    kind: Kind
    method: str
    opclass: str
    query: str

    @property
    def label(self) -> str:
        return f"{self.kind.name}, {self.method}, `{self.opclass}`"


SIGNATURE = Kind(
    "bitsignature", "bitsignature(128)", 40_000,
    "bitsignature_from_hex(md5('a' || n))", "v & bitsignature_from_hex(md5('b' || n))")
COLOR = Kind("rgbavg", "rgbavg", 40_000, "rgbavg(random() * 255, random() * 255, random() * 255)")
HISTOGRAM = Kind(
    "colorhist", "colorhist", 10_000,
    "colorhist_from_pixels(decode(repeat(left(md5('a' || n), 6), 11) || left(md5('b' || n), 30), "
    "'hex'), 4, 4, 2)")
LAYOUT = Kind(
    "string2d", "string2d", 10_000,
    "(SELECT string2d_agg('label' || floor(40 * random() ^ 2), random(), random()) "
    "FROM generate_series(0, 2 + n % 4))")
VECTOR = Kind(
    "hbivec", "hbivec(64)", 10_000,
    "(SELECT array_agg(sin(n) * sin(i) + sin(n * 1.7) * cos(2 * i) + random() / 4) "
    "FROM generate_series(1, 64) i)")

CONTAINS = "SELECT id FROM subject WHERE v @> $1"


def nearest(operator: str) -> str:
    return f"SELECT id, v {operator} $1 FROM subject ORDER BY 2 LIMIT 10"


SUBJECTS = [
    *(Subject(SIGNATURE, method, "bitsignature_ops", CONTAINS)
      for method in ("quickfilter", "hrgraph", "gist")),
    *(Subject(COLOR, method, "rgbavg_ops", nearest("<->"))
      for method in ("hash3d", "gist", "spgist")),
    *(Subject(HISTOGRAM, method, opclass, nearest("<->"))
      for method in ("hash3d", "hbi") for opclass in ("colorhist_ops", "colorhist_level1_ops")),
    *(Subject(LAYOUT, method, "string2d_ops", CONTAINS) for method in ("gin", "gist")),
    *(Subject(VECTOR, "hbi", f"hbivec_{metric}_ops", nearest(operator))
      for metric, operator in [("l2", "<->"), ("l1", "<+>"), ("cosine", "<=>"), ("ip", "<#>")]),
    *(Subject(VECTOR, "gist", f"hbivec_{metric}_ops", nearest(operator))
      for metric, operator in [("l2", "<->"), ("l1", "<+>")]),
]


class Table:
    """The table "subject", freshly filled and indexed, and a supply of new rows for it."""

    def __init__(self, bench: Bench, kind: Kind, index: str | None) -> None:
        self.rows = bench.scaled(kind.rows, at_least=200) // 4 * 4
        self._pool = f"pool_{kind.name}"
        self._position = 0  # in the pool
        self._taken = 0
        db = bench.db
        db.execute("SELECT setseed(0.5)")
        db.create_table(self._pool, f"n int PRIMARY KEY, v {kind.column}",
                        f"SELECT n, {kind.value} "
                        f"FROM generate_series(0, {POOL_TABLES * self.rows - 1}) n")
        db.execute("DROP TABLE IF EXISTS subject")
        db.create_table("subject", f"id int, v {kind.column}", self._next_rows(self.rows))
        if index:
            db.build_index("subject_v", f"subject USING {index}")

    def _next_rows(self, count: int) -> str:
        first = self._position if self._position + count <= POOL_TABLES * self.rows else 0
        select = (f"SELECT n + {self._taken - first}, v FROM {self._pool} "
                  f"WHERE n >= {first} AND n < {first + count}")
        self._position = first + count
        self._taken += count
        return select

    def insertion(self, count: int) -> str:
        return f"INSERT INTO subject {self._next_rows(count)}"

    def operands(self, db: Database, kind: Kind) -> list[list[str]]:
        return [list(row) for row in db.execute(
            f"SELECT ({kind.operand})::text FROM {self._pool} ORDER BY n DESC LIMIT {QUERIES}")]


def insert_rate(table: Table, clients: Sequence[Database]) -> float:
    """Rows a second, when the clients share the insertion of three tables' worth."""
    count = table.rows * 3
    statements = [table.insertion(count // len(clients)) for _ in clients]
    with ThreadPoolExecutor(len(clients)) as threads:
        started = time.perf_counter()
        list(threads.map(Database.execute, clients, statements))
        return count / (time.perf_counter() - started)


def compare_writers(table: Table, clients: Sequence[Database]) -> tuple[int, int, float]:
    """The median rates of one client and of both, and the median of their ratios."""
    trials = [(insert_rate(table, clients[:1]), insert_rate(table, clients))
              for _ in range(WRITER_TRIALS)]
    one, two = (round(statistics.median(rates)) for rates in zip(*trials))
    return one, two, statistics.median(both / single for single, both in trials)


def writers(bench: Bench) -> None:
    """Two writers.

    The rows a second that two clients insert into one indexed table, over those that one
    inserts.  Each runs `INSERT ... SELECT` of stored random values; one and two take turns seven
    times as the table grows.  Indexes have their default options.  `wal_init_zero` is off, since a
    new server would otherwise fill each WAL file with zeros while both clients wait.
    """
    lines = []
    with psycopg.connect(bench.db.connection.info.dsn, autocommit=True) as connection:
        clients = [bench.db, Database(connection)]
        for client in clients:
            client.execute("SET wal_init_zero = off")
        for subject in SUBJECTS:
            bench.progress(subject.label)
            table = Table(bench, subject.kind, f"{subject.method} (v {subject.opclass})")
            one, two, ratio = compare_writers(table, clients)
            bench.report.at_least(subject.label, ratio, 1.5)
            lines.append([subject.label, table.rows, one, two, times(ratio)])
        for label, index in [("rgbavg, btree", "btree (v)"), ("rgbavg, no index", None)]:
            table = Table(bench, COLOR, index)
            one, two, ratio = compare_writers(table, clients)
            lines.append([label, table.rows, one, two, times(ratio)])
    bench.report.table(["Index", "Rows at first", "One client", "Two clients", "Ratio"], lines)


def time_index(db: Database, subject: Subject, operands: list[list[str]]) -> Timing:
    with db.settings(FORCE_INDEX):
        return db.time_queries(subject.query, operands, index="subject_v")


def churn(bench: Bench) -> None:
    """Churn.

    Twenty times, a random half of the rows is deleted, as many new ones are inserted, and then
    the table is vacuumed.  The index is compared with what REINDEX makes of the same rows.
    Queries ask for containment or the ten nearest, with the index forced.
    """
    db = bench.db
    lines = []
    for subject in SUBJECTS:
        bench.progress(subject.label)
        table = Table(bench, subject.kind, f"{subject.method} (v {subject.opclass})")
        for _ in range(CHURN_ROUNDS):
            db.execute("DELETE FROM subject WHERE random() < 0.5")
            db.execute(table.insertion(table.rows // 2))
            db.execute("VACUUM subject")

        operands = table.operands(db, subject.kind)
        worn_size, worn = db.size("subject_v"), time_index(db, subject, operands)
        db.execute("REINDEX INDEX subject_v")
        fresh_size, fresh = db.size("subject_v"), time_index(db, subject, operands)
        if subject.query == CONTAINS:
            check_same_rows(worn, fresh)
        else:
            check_same_nearest(worn, fresh)

        bench.report.at_most(f"{subject.label}: size", worn_size / fresh_size, 2)
        bench.report.at_most(f"{subject.label}: query time", fresh.speedup_over(worn), 2)
        lines.append([subject.label, table.rows, size(worn_size), size(fresh_size),
                      duration(worn.median), duration(fresh.median)])
    bench.report.table(["Index", "Rows", "Size", "Rebuilt", "Query", "Rebuilt"], lines)


PARTS = {"writers": writers, "churn": churn}
