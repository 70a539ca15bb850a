"""make soak: runs seeded parts until they add up to enough work.

A part that passes is recorded under a digest of the code, so a later run goes on from there.
"""

import hashlib
import itertools
import json
import os
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from tally import Tally

ENOUGH_WORK = Counter({"crashes": 1_000, "checked queries": 1_000_000})
CODE = ["src/**/*.[ch]", "src/**/*.sql", "test/t/*", "test/perl/Mmidx/*", "test/specs/*",
        "sql/include/*"]


def record_folder() -> Path:
    digest = hashlib.sha256()
    for file in sorted(file for pattern in CODE for file in Path().glob(pattern)):
        digest.update(file.read_bytes())
    return Path("build/soak", digest.hexdigest()[:16])


def recorded(folder: Path) -> Tally:
    total = Tally()
    for file in folder.glob("*.json"):
        record = json.loads(file.read_text())
        total.add(Tally(record["passed"], record["skipped"], work=Counter(record["work"])))
    return total


def run_part(folder: Path, seed: int, run: Callable[[], Tally]) -> Tally:
    print(f"== the part with seed {seed}", flush=True)
    os.environ["MMIDX_SEED"] = str(seed)
    part = run()
    for what in ENOUGH_WORK:
        if part.work[what] == 0:
            part.fail(f"the part with seed {seed} counted no {what}")
    if not part.failures:
        (folder / f"{seed}.json").write_text(
            json.dumps({"passed": part.passed, "skipped": part.skipped, "work": part.work}))
    return part


def run_parts(run: Callable[[], Tally], folder: Path | None = None) -> Tally:
    """Returns the first part that fails, or the sum of all.  MMIDX_SEED asks for one part only."""
    folder = folder or record_folder()
    folder.mkdir(parents=True, exist_ok=True)
    if seed := os.environ.get("MMIDX_SEED"):
        return run_part(folder, int(seed), run)
    seeds = (seed for seed in itertools.count(1) if not (folder / f"{seed}.json").exists())
    while not (total := recorded(folder)).work >= ENOUGH_WORK:
        if (part := run_part(folder, next(seeds), run)).failures:
            return part
    return total
