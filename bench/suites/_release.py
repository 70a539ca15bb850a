"""Release 0.1.0 in a server of its own, and races in which the contenders take turns."""

import os
import shutil
import statistics
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from bench.database import BenchError, Timing
from bench.run import Bench, Skip
from bench.suites._second_server import SecondServer

RELEASE = "0.1.0"
ROUNDS = 3


@contextmanager
def released(bench: Bench) -> Iterator[Bench]:
    """Builds a copy of the source tree that MMIDX_RELEASE names, and runs it."""
    if not os.environ.get("MMIDX_RELEASE"):
        raise Skip(f"MMIDX_RELEASE does not name the source tree of mmidx {RELEASE}")
    source = Path(os.environ["PGHOST"]).parent / "release-source"
    if not source.exists():
        shutil.copytree(os.environ["MMIDX_RELEASE"], source,
                        ignore=shutil.ignore_patterns(".git", "build", "*.o", "*.bc", "*.so"))
    with SecondServer(f"release-{bench.scale:g}", source).running(
            "shared_buffers=2GB", "maintenance_work_mem=1GB") as db:
        version = db.value("SELECT extversion FROM pg_extension WHERE extname = 'mmidx'")
        if version != RELEASE:
            raise BenchError(f"MMIDX_RELEASE has mmidx {version}, not {RELEASE}")
        yield Bench(db, bench.scale)


def take_turns(contenders: Mapping[str, Callable[[], Timing]],
               turns: int = ROUNDS) -> dict[str, Timing]:
    """Runs each in turn, several times over.  A query's time is the median of its runs."""
    rounds = [{name: run() for name, run in contenders.items()} for _ in range(turns)]
    return {name: Timing([statistics.median(runs) for runs in
                          zip(*(timings[name].seconds for timings in rounds))],
                         rounds[0][name].answers)
            for name in contenders}
