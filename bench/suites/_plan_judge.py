"""Times every plan that a query can be forced into, and ranks the planner's choice among them."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import combinations, groupby
from typing import Any, TypeAlias

import psycopg

from bench.database import Answer, BenchError, Database, Parameters
from bench.report import duration, times
from bench.run import Bench

TARGET = 2
MOST_RUNS = 20
SECONDS_A_PLAN = 0.04
LONG_SECONDS = 0.1  # one such run is enough
HOPELESS = 5  # times the sequential scan
RACED_RATIO = 1.5
RACE_TURNS = 3

NO_SEQUENTIAL = {"enable_seqscan": "off"}
CORE_NODES = {"mmidx.enable_search_scan": "off", "mmidx.enable_batch_join": "off"}
FORCED_SCANS = [
    NO_SEQUENTIAL | {"enable_bitmapscan": "off", "enable_sort": "off"},
    # Dear rows make the planner combine every bitmap that it has.
    NO_SEQUENTIAL | {"enable_indexscan": "off", "cpu_tuple_cost": "10"},
]
FORCING_SETTINGS = [*(scans | CORE_NODES for scans in FORCED_SCANS), *FORCED_SCANS]
SEARCH_NODE = "mmidx search"
BATCH_NODE = "mmidx batch"
SCAN_NAMES = {"Index Scan": "index", "Index Only Scan": "index", "Bitmap Index Scan": "bitmap",
              SEARCH_NODE: "search"}


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    count: int
    indexes: tuple[str, ...]  # each is called NAME_INDEX in the database


@dataclass(frozen=True)
class Case:
    label: str
    query: str
    parameters: Parameters = ()


@dataclass(frozen=True)
class Sweep:
    """Cases that differ in how many rows they want.  The indexes of a team work together."""

    table: Table
    name: str
    cases: Sequence[Case]
    teams: Sequence[tuple[str, ...]]


@dataclass(frozen=True)
class Plan:
    nodes: tuple[tuple[str, str], ...]  # the type, and the index of a table or of its partition

    @property
    def indexes(self) -> set[str]:
        return {index for _, index in self.nodes if index}

    @property
    def adapts(self) -> bool:
        return any(node == SEARCH_NODE for node, _ in self.nodes)

    def __str__(self) -> str:
        scans = [f"{index} {SCAN_NAMES[node]}" for node, index in self.nodes if index]
        batched = "batched " if (BATCH_NODE, "") in self.nodes else ""
        return batched + (" + ".join(dict.fromkeys(scans)) or "scan")


@dataclass(frozen=True)
class Forcing:
    """The only indexes that the planner is shown, and its settings."""

    indexes: tuple[str, ...]
    settings: Mapping[str, str]


@dataclass(frozen=True)
class Trial:
    forcing: Forcing
    seconds: float


Trials: TypeAlias = dict[Plan, Trial]
SCAN = Forcing((), CORE_NODES)


@dataclass(frozen=True)
class Verdict:
    case: Case
    chosen: Plan
    seconds: float
    fastest: Plan
    least_seconds: float

    @property
    def ratio(self) -> float:
        return max(1, self.seconds / self.least_seconds)


class Judge:
    """Runs the cases of one table."""

    def __init__(self, db: Database, table: Table) -> None:
        self.db = db
        self.table = table
        self._index_of: dict[str, str] = {}
        for index in table.indexes:
            for (name,) in db.execute(
                    "SELECT relid::text FROM pg_partition_tree(%s) UNION SELECT %s",
                    *[f"{table.name}_{index}"] * 2):
                self._index_of[name] = index
        if db.create_extension("pg_prewarm"):
            db.execute("SELECT pg_prewarm(oid) FROM pg_class WHERE relkind IN ('r', 'i') "
                       "AND starts_with(relname, %s)", table.name)

    @contextmanager
    def forced(self, forcing: Forcing) -> Iterator[None]:
        with self.db.connection.transaction(force_rollback=True):
            for index in set(self.table.indexes) - set(forcing.indexes):
                self.db.execute(f"DROP INDEX {self.table.name}_{index}")
            for name, value in forcing.settings.items():
                self.db.execute(f"SET LOCAL {name} = {value}")
            yield

    def plan(self, case: Case) -> Plan:
        def walk(node: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
            kind = node.get("Custom Plan Provider", node["Node Type"])
            yield kind, self._index_of.get(node.get("Index Name", ""), "")
            for child in node.get("Plans", []):
                yield from walk(child)

        _, rows = self.db.run(f"EXPLAIN (FORMAT json) {case.query}", case.parameters)
        return Plan(tuple(walk(json.loads(str(rows[0][0]))[0]["Plan"])))

    def time(self, case: Case) -> tuple[float, Answer]:
        """The best of a few runs."""
        runs = [self.db.run(case.query, case.parameters)]
        while runs[0][0] < LONG_SECONDS and len(runs) < MOST_RUNS and (
                len(runs) < 2 or sum(seconds for seconds, _ in runs) < SECONDS_A_PLAN):
            runs.append(self.db.run(case.query, case.parameters))
        return min(seconds for seconds, _ in runs), runs[0][1]

    def _time_against(self, case: Case, scan: tuple[float, Answer]) -> float:
        """A hopeless plan is stopped, and counts as having finished then."""
        limit = math.ceil(1000 * (HOPELESS * scan[0] + SECONDS_A_PLAN))
        try:
            with self.db.connection.transaction(force_rollback=True):
                self.db.execute(f"SET LOCAL statement_timeout = {limit}")
                seconds, answer = self.time(case)
        except psycopg.errors.QueryCanceled:
            return limit / 1000
        if answer != scan[1]:
            raise BenchError(f"{self.plan(case)} gave {answer}, not {scan[1]}, for: {case.query}")
        return seconds

    def time_forced(self, sweep: Sweep) -> list[Trials]:
        """For each case, the scan and every other plan that some forcing gives."""
        with self.forced(SCAN):
            scans = [self.time(case) for case in sweep.cases]
            found = [{self.plan(case): Trial(SCAN, scan[0])}
                     for case, scan in zip(sweep.cases, scans)]
        subsets = {subset: None for team in sweep.teams for size in range(len(team))
                   for subset in combinations(team, size + 1)}
        for forcing in [Forcing((), {}), *(Forcing(subset, settings) for subset in subsets
                                           for settings in FORCING_SETTINGS)]:
            with self.forced(forcing):
                for case, scan, trials in zip(sweep.cases, scans, found):
                    plan = self.plan(case)
                    if plan not in trials:
                        trials[plan] = Trial(forcing, self._time_against(case, scan))
        return found

    def _race(self, case: Case, *forcings: Forcing) -> list[float]:
        """Times the plans by turns, so that a slow spell of the machine falls on all alike."""
        def turn(forcing: Forcing) -> float:
            with self.forced(forcing):
                return self.time(case)[0]

        turns = [[turn(forcing) for forcing in forcings] for _ in range(RACE_TURNS)]
        return [min(seconds) for seconds in zip(*turns)]

    def _verdict(self, case: Case, team: tuple[str, ...], forced: Trials) -> Verdict:
        free = Forcing(team, {})
        with self.forced(free):
            chosen = self.plan(case)
            # A search scan picks its course as it runs, and the forcing settings narrow its choice.
            is_known = chosen in forced and not chosen.adapts
            seconds = forced[chosen].seconds if is_known else self.time(case)[0]
        fastest = min((plan for plan in forced if plan.indexes <= set(team)),
                      key=lambda plan: forced[plan].seconds)
        least = forced[fastest].seconds
        if seconds > RACED_RATIO * least:
            seconds, least = self._race(case, free, forced[fastest].forcing)
        return Verdict(case, chosen, seconds, fastest, least)

    def verdicts(self, sweep: Sweep, team: tuple[str, ...], forced: list[Trials]) -> list[Verdict]:
        return [self._verdict(case, team, trials) for case, trials in zip(sweep.cases, forced)]


def _choices(verdicts: list[Verdict]) -> str:
    runs = [(plan, list(group)) for plan, group in groupby(verdicts, lambda v: str(v.chosen))]
    return "; ".join([f"{plan} to {group[-1].case.label}" for plan, group in runs[:-1]]
                     + [runs[-1][0]])


def report(bench: Bench, sweeps: Sequence[Sweep]) -> None:
    rows = []
    ratios = []
    for sweep in sweeps:
        judge = Judge(bench.db, sweep.table)
        # These hardly depend on any cost, so a kept server measures them once.
        forced = bench.once(f"{sweep.table.title}: {sweep.name}", lambda: judge.time_forced(sweep))
        for team in sweep.teams:
            verdicts = judge.verdicts(sweep, team, forced)
            ratios += [verdict.ratio for verdict in verdicts]
            worst = max(verdicts, key=lambda verdict: verdict.ratio)
            beaten = (f"{worst.case.label}: {duration(worst.seconds)}, but "
                      f"{worst.fastest} {duration(worst.least_seconds)}")
            rows.append([sweep.table.title, sweep.name, ", ".join(team), _choices(verdicts),
                         times(worst.ratio), beaten if worst.ratio > 1 else ""])
    missed = sum(ratio > TARGET for ratio in ratios)
    bench.report.at_most(f"Chosen against fastest, the worst of {len(ratios)} queries",
                         max(ratios), TARGET)
    if missed:
        bench.report.text(f"Queries beyond {TARGET}x: {missed}.")
    bench.report.table(["Table", "Search", "Indexes", "Chosen", "Worst", "Where"], rows)
