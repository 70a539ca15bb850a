"""The command: mmidx add against decoding alone."""

import io
import os
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import psycopg
from PIL import Image

from bench.database import BenchError
from bench.report import duration, size, times
from bench.run import Bench
from bench.suites._picture_data import load_files, opened, photo_files, saved
from cli.workers import default_jobs

TITLE = "The command"

FILES = 1000
TILE = 384
LARGE_PICTURES = 40


def mosaics(photos: list[bytes], width: int, height: int, count: int) -> list[bytes]:
    tiles = [opened(photo) for photo in photos]
    random = np.random.default_rng(1)
    files = []
    for _ in range(count):
        canvas = Image.new("RGB", (width, height))
        for y in range(0, height, TILE):
            for x in range(0, width, TILE):
                canvas.paste(tiles[random.integers(len(tiles))], (x, y))
        files.append(saved(canvas))
    return files


def decoding_seconds(bench: Bench, count: int, distinct: int) -> float:
    """The server decodes as many files from a table in its memory, on every core."""
    jobs = default_jobs()

    def decode(job: int) -> None:
        with psycopg.connect(dbname=bench.db.connection.info.dbname, options="-c jit=off") as own:
            own.execute("SELECT count(image_verify(file)) FROM generate_series(%s::int, %s, %s) n "
                        "JOIN files ON id = mod(n, %s)", [job, count - 1, jobs, distinct])

    started = time.perf_counter()
    with ThreadPoolExecutor(jobs) as pool:
        list(pool.map(decode, range(jobs)))
    return time.perf_counter() - started


def command_seconds(data: Path, *words: str | Path, expected: str = "") -> float:
    """The whole run of the installed command, which starts and stops its private server."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PG")}
    started = time.perf_counter()
    process = subprocess.run([shutil.which("mmidx") or "mmidx", *words], capture_output=True,
                             text=True, env=environment | {"XDG_DATA_HOME": str(data)})
    if process.returncode != 0 or expected not in process.stdout:
        raise BenchError(f"mmidx {words[0]} failed: {process.stdout}{process.stderr}")
    return time.perf_counter() - started


def measure(bench: Bench, files: Sequence[bytes], rounds: int) -> None:
    count = bench.scaled(FILES, 10)
    load_files(bench, "files", files)
    with tempfile.TemporaryDirectory() as scratch:
        folder, run = Path(scratch, "pictures"), partial(command_seconds, Path(scratch, "data"))
        folder.mkdir()
        for number in range(count):
            (folder / f"{number}.jpg").write_bytes(files[number % len(files)])
        os.sync()
        run("psql", "-c", "")

        figures = []
        for _ in range(rounds):
            run("psql", "-c", "DROP TABLE IF EXISTS mmidx_views, mmidx_pictures")
            figures.append([decoding_seconds(bench, count, len(files)),
                            run("add", folder, expected=f"{count:,} read"),
                            run("add", folder, expected=" 0 read")])
    decoding, first, second = (statistics.median(column) for column in zip(*figures))

    width, height = Image.open(io.BytesIO(files[0])).size
    bench.report.at_most(f"Adding {count:,} JPEGs of {width} x {height}, against decoding",
                         first / decoding, 1.5)
    bench.report.at_most("A second run", second, 1, " s")
    bench.report.table(["Size of a file", "Decoding alone", "`mmidx add`", "Ratio", "Second run"],
                       [[size(statistics.fmean(map(len, files))), duration(decoding),
                         duration(first), times(first / decoding), duration(second)]])


def camera(bench: Bench) -> None:
    """Adding 12-megapixel JPEGs.

    Decoding alone is `image_verify` on files that are already in the server's memory, with a
    connection for each core. The command's times are of whole runs, with the files in the page
    cache: they include starting Python and the private server, and stopping both. The pictures are
    40 mosaics of photographs from CID22 (Cloudinary, CC BY-SA 4.0), each in 25 files.
    """
    measure(bench, mosaics(photo_files(bench), 4000, 3000, LARGE_PICTURES), 1)


def screen(bench: Bench) -> None:
    """Adding 2-megapixel JPEGs.

    The same, with 250 smaller mosaics. Times are the medians of three rounds.
    """
    measure(bench, mosaics(photo_files(bench), 1600, 1200, 250), 3)


def small(bench: Bench) -> None:
    """Adding small JPEGs.

    The same, with the 250 photographs themselves.
    """
    measure(bench, photo_files(bench), 3)


PARTS = {"camera": camera, "screen": screen, "small": small}
