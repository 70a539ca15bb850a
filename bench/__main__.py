"""make bench: runs suites in the server that PGHOST names.  Options come from the environment."""

import inspect
import os
import platform
import re
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

import psycopg

from bench import own_vectors, suites
from bench.database import BenchError, Database
from bench.options import chosen, is_on, modules_of, read_scale, require_private_server
from bench.report import PAGES, markdown_table, record
from bench.run import Bench, Skip


@dataclass(frozen=True)
class Outcome:
    """Of one suite."""

    seconds: dict[str, float]  # by part
    skipped: list[str]
    failed: list[str]


def describe_machine(db: Database) -> str:
    cpuinfo = Path("/proc/cpuinfo").read_text()
    model = re.search(r"^model name\s*: (.*)", cpuinfo, re.MULTILINE)
    widest = [name for flag, name in [("avx512bw", "AVX-512"), ("avx2", "AVX2"), ("asimd", "NEON")]
              if flag in cpuinfo][:1]
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    extensions = db.execute("SELECT replace(extname, 'vector', 'pgvector') || ' ' || extversion "
                            "FROM pg_extension WHERE extname NOT IN ('plpgsql', 'pg_prewarm') "
                            "ORDER BY 1")
    commit = os.environ.get("MMIDX_COMMIT")
    return ", ".join([model[1] if model else platform.machine(), *widest,
                      f"{os.cpu_count()} cores", f"{memory:.0f} GB",
                      "PostgreSQL " + db.value("SHOW server_version").split()[0],
                      *(name for (name,) in extensions), *([f"commit {commit}"] if commit else [])])


def run_part(part: Callable[[Bench], None], db: Database, scale: float) -> str:
    heading, _, introduction = inspect.cleandoc(part.__doc__ or part.__name__).partition("\n")
    bench = Bench(db, scale)
    bench.progress(heading)
    part(bench)
    reduced = f"At {scale:g} of the rows. " if scale < 1 else ""
    blocks = [f"## {heading.rstrip('.')}", introduction.strip(), *bench.report.blocks(),
              f"*{reduced}{describe_machine(db)}.*"]
    return "\n\n".join(filter(None, blocks))


def run_suite(name: str, suite: ModuleType, scale: float, fresh: bool) -> Outcome:
    parts = chosen("PARTS", suite.PARTS)
    database = f"bench_{name}_{scale:g}"
    drop = f'DROP DATABASE IF EXISTS "{database}"'
    outcome = Outcome({}, [], [])

    with psycopg.connect(autocommit=True) as admin:
        if fresh:
            admin.execute(drop)
        if not admin.execute("SELECT 1 FROM pg_database WHERE datname = %s", [database]).rowcount:
            admin.execute(f'CREATE DATABASE "{database}"')
        for part in parts:
            started = time.monotonic()
            with psycopg.connect(dbname=database, autocommit=True) as connection:
                connection.execute("CREATE EXTENSION IF NOT EXISTS mmidx; LOAD 'mmidx'")
                try:
                    section = run_part(suite.PARTS[part], Database(connection), scale)
                except Skip as reason:
                    print(f"Skipped {name}/{part}: {reason}.\n", flush=True)
                    outcome.skipped.append(part)
                    continue
                except (BenchError, psycopg.Error) as error:
                    print(f"FAILED {name}/{part}: {error}\n", flush=True)
                    outcome.failed.append(part)
                    continue
            outcome.seconds[part] = time.monotonic() - started
            print(f"\n{section}\n", flush=True)
            print(f"{name}/{part} took {outcome.seconds[part]:.0f} s.", file=sys.stderr, flush=True)
            if is_on("RECORD"):
                record(PAGES / f"{name}.md", suite.TITLE, suite.PARTS, part, section)
        if not os.environ.get("MMIDX_SERVER"):
            admin.execute(drop)
    return outcome


def summarize(outcomes: dict[str, Outcome]) -> str:
    return markdown_table(
        ["Suite", "Seconds", "By part", "Skipped", "Failed"],
        [[name, round(sum(outcome.seconds.values())),
          ", ".join(f"{part} {seconds:.0f}" for part, seconds in outcome.seconds.items()),
          ", ".join(outcome.skipped), ", ".join(outcome.failed)]
         for name, outcome in outcomes.items()])


def main() -> int:
    require_private_server("bench")
    scale = read_scale()
    if os.environ.get("MMIDX_DATA"):
        return 1 if run_suite("own", own_vectors, scale, fresh=True).failed else 0
    if scale < 1 and is_on("RECORD"):
        sys.exit("Only a run at full scale is recorded.")
    modules = modules_of(suites)
    names = chosen("SUITE", modules)
    if os.environ.get("PARTS") and len(names) > 1:
        sys.exit("PARTS needs one SUITE.")
    fresh = is_on("FRESH") or is_on("RECORD")
    outcomes = {name: run_suite(name, modules[name], scale, fresh) for name in names}
    print(summarize(outcomes), file=sys.stderr)
    return 1 if any(outcome.failed for outcome in outcomes.values()) else 0


if __name__ == "__main__":
    sys.exit(main())
