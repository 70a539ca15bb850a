"""make test: runs the tests that TESTS selects, or all, and ends on one line of counts.

make soak sets MMIDX_SOAK, under which some tests take their long forms.
"""

import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatch
from pathlib import Path

from kinds import KINDS, Kind, copy_installation, install_library
from soak import run_parts
from tally import Tally

# A plan type that a test turns off costs enough to start JIT.  test_queries tries JIT on purpose.
# The snapshot of an automatic ANALYZE, of any table, would keep rows from a test's VACUUM.
SERVER_SETTINGS = ["fsync=off", "jit=off", "autovacuum=off", "shared_buffers=256MB",
                   "max_wal_size=4GB"]
SOAK_TESTS = ["tap", "test_queries"]

# These draw nothing from the seed, so one part of the soak is enough for them.
FIRST_SOAK_TESTS = [*SOAK_TESTS, "isolation", "test_cancel"]


def is_named(word: str, kind: Kind, file: Path) -> bool:
    short_name = file.stem.removeprefix("test_").removesuffix("_test")
    names = [kind.name, str(file), file.stem, short_name, f"{kind.name}/{short_name}"]
    return any(fnmatch(name, word) for name in names)


def select(words: list[str]) -> dict[Kind, list[Path]]:
    tests = [(kind, file) for kind in KINDS for file in sorted(Path().glob(kind.pattern))]
    for word in words:
        if not any(is_named(word, kind, file) for kind, file in tests):
            sys.exit(f'No test is named "{word}".')
    selection: dict[Kind, list[Path]] = {}
    for kind, file in tests:
        if not words or any(is_named(word, kind, file) for word in words):
            selection.setdefault(kind, []).append(file)
    return selection


def run_in_turn(selection: dict[Kind, list[Path]]) -> Tally:
    tally = Tally()
    for kind, files in selection.items():
        started = time.monotonic()
        if kind.shares_server:
            install_library(kind.assertions)
        part = Tally()
        kind.run(files, part)
        print(f"== {kind.name}: {time.monotonic() - started:.0f} s; {part.slowest()}", flush=True)
        tally.add(part)
    return tally


def run(selection: dict[Kind, list[Path]]) -> Tally:
    """The tests that share the private server take turns on it, and the others run beside them."""
    apart = {kind: files for kind, files in selection.items() if not kind.shares_server}
    if any(kind.needs_server for kind in apart):
        install_library(assertions=True)
        copy_installation()
    with ThreadPoolExecutor(1) as pool:
        beside = pool.submit(run_in_turn, apart)
        tally = run_in_turn({kind: files for kind, files in selection.items() if kind not in apart})
        tally.add(beside.result())
    return tally


def run_soak_part() -> Tally:
    return run(select(FIRST_SOAK_TESTS if os.environ["MMIDX_SEED"] == "1" else SOAK_TESTS))


def main() -> int:
    os.chdir(Path(__file__).resolve().parents[2])
    os.environ.setdefault("MMIDX_SHARED", os.path.abspath("../shared"))
    words = os.environ.get("TESTS", "").split()
    whole_soak = bool(os.environ.get("MMIDX_SOAK")) and not words
    selection = select(FIRST_SOAK_TESTS if whole_soak else words)

    builds = [kind.assertions for kind in selection if kind.needs_server]
    if builds and "--server-ready" not in sys.argv:
        script = "scripts/private-pg"
        os.execve(script, [script, "run", *SERVER_SETTINGS, "--",
                           sys.executable, "test/runner", "--server-ready"],
                  os.environ | {"ASSERTIONS": "1" if builds[0] else ""})
    os.environ.pop("ASSERTIONS", None)

    tally = run_parts(run_soak_part) if whole_soak else run(selection)
    print(tally.summary(), flush=True)
    return 1 if tally.failures or not tally.passed + tally.skipped else 0


if __name__ == "__main__":
    sys.exit(main())
