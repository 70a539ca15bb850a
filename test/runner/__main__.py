"""make test: runs the tests that TESTS selects, or all, and ends on one line of counts.

make soak sets MMIDX_SOAK, under which the TAP tests take their long forms.
"""

import os
import sys
import time
from fnmatch import fnmatch
from pathlib import Path

from kinds import KINDS, Kind, install_library
from tally import Tally

SERVER_SETTINGS = ["fsync=off", "shared_buffers=256MB", "max_wal_size=4GB"]
SOAK_TESTS = ["isolation", "tap"]
SOAK_WORK = {"crashes": 200, "checked queries": 100_000}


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


def main() -> int:
    os.chdir(Path(__file__).resolve().parents[2])
    os.environ.setdefault("MMIDX_SHARED", os.path.abspath("../shared"))
    words = os.environ.get("TESTS", "").split()
    whole_soak = bool(os.environ.get("MMIDX_SOAK")) and not words
    selection = select(SOAK_TESTS if whole_soak else words)

    builds = [kind.assertions for kind in selection if kind.needs_server]
    if builds and "--server-ready" not in sys.argv:
        script = "scripts/private-pg"
        os.execve(script, [script, "run", *SERVER_SETTINGS, "--",
                           sys.executable, "test/runner", "--server-ready"],
                  os.environ | {"ASSERTIONS": "1" if builds[0] else ""})
    os.environ.pop("ASSERTIONS", None)

    tally = Tally()
    for kind, files in selection.items():
        started = time.monotonic()
        print(f"== {kind.name}", flush=True)
        if kind.needs_server:
            install_library(kind.assertions)
        kind.run(files, tally)
        print(f"   {time.monotonic() - started:.0f} s", flush=True)
    if whole_soak:
        tally.require_work(SOAK_WORK)
    print(tally.summary(), flush=True)
    return 1 if tally.failures or not tally.passed + tally.skipped else 0


if __name__ == "__main__":
    sys.exit(main())
