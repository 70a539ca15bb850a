"""Release 0.1.0 in a server of its own."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bench.database import BenchError
from bench.run import Bench, Skip
from bench.suites._second_server import SecondServer

RELEASE = "0.1.0"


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
