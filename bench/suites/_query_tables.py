"""The tables of the queries suite, and timing that takes turns between queries."""

import itertools
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bench import binary_copy
from bench.binary_copy import Column
from bench.database import Parameters, Timing
from bench.run import Bench
from bench.suites import _color_data, _signature_data
from bench.suites._picture_data import crop_histograms, opened, photo_files

QUERY_COUNT = 40
FEWEST_ROWS = 2000
WARM_UP_SECONDS = 0.015  # before each turn, to undo what the last variant did to the caches
SHORT_SECONDS = 0.0007
SHORT_PASSES = 4

# A row's "share" is a random number below this, and its "topic" a tenth of the table.
SHARES = 10_000


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    type: str
    centers: Sequence[bytes | str]


@dataclass(frozen=True)
class Variant:
    """A query with its settings.  It takes the parameters of a turn."""

    query: str
    parameters: Sequence[Parameters]
    settings: Mapping[str, object] = field(default_factory=dict)


def _load(bench: Bench, table: Table, count: int, values: Callable[[], Column],
          nearness: Callable[[], ArrayLike] | None = None) -> Table:
    def columns() -> dict[str, Column]:
        ranks = np.argsort(np.argsort(nearness())) if nearness else np.arange(count)
        return {"id": binary_copy.row_numbers(count),
                "share": binary_copy.int4(np.random.default_rng(3).permutation(count) % SHARES),
                "topic": binary_copy.int4(ranks * 10 // count), "v": values()}

    if not bench.db.exists(table.name):
        bench.progress(f"loading {table.name}")
    bench.db.create_table(table.name, f"id int, share int, topic int, v {table.type}", columns)
    return table


def _vectors(bench: Bench, name: str, title: str, type_name: str, rows: NDArray[np.float32],
             centers: NDArray[np.float32]) -> Table:
    """The centres crowd round the first, and topic 9 is the tenth of the rows farthest from it."""
    centers = centers[0] + 0.5 * centers[:QUERY_COUNT]
    dtype = ">f2" if type_name == "halfvec" else ">f4"
    table = Table(name, title, f"{type_name}({rows.shape[1]})",
                  [bytes(center) for center in binary_copy.vectors(centers, dtype)])
    return _load(bench, table, len(rows), lambda: binary_copy.vectors(rows, dtype),
                 lambda: np.asarray(-(rows @ centers.mean(axis=0)) / np.linalg.norm(rows, axis=1)))


def clip(bench: Bench, type_name: str = "hbivec") -> Table:
    vectors = np.load(bench.shared_data("clip-512d.npy")).astype(np.float32)
    title = "CLIP" + (", pgvector's type in TOAST" if type_name == "vector" else "")
    return _vectors(bench, f"clip_{type_name}", title, type_name,
                    vectors[:bench.scaled(len(vectors) - 200, FEWEST_ROWS)], vectors[-200:])


def narrow(bench: Bench, type_name: str = "hbivec", dimensions: int = 64) -> Table:
    random = np.random.default_rng(1)
    title = f"random, {dimensions} dimensions" + ("" if type_name == "hbivec" else f", {type_name}")
    rows = random.random((bench.scaled(50_000, FEWEST_ROWS), dimensions), np.float32) - 0.5
    return _vectors(bench, f"random_{dimensions}_{type_name}", title, type_name, rows,
                    random.random((QUERY_COUNT, dimensions), np.float32) - 0.5)


def points(bench: Bench) -> Table:
    """Vectors that are short enough for a tree."""
    return narrow(bench, dimensions=4)


def molecules(bench: Bench, type_name: str = "bitsignature") -> Table:
    rows = _signature_data.from_hex_file(bench, "molecule-fingerprints.hex.xz")
    rows = rows[np.random.default_rng(1).permutation(len(rows))]
    count = bench.scaled(len(rows) - QUERY_COUNT, FEWEST_ROWS)
    centers = [bytes(center) for center in _signature_data.column(rows[-QUERY_COUNT:])]
    title = "molecules" + ("" if type_name == "bitsignature" else f", {type_name}")
    table = Table(f"molecules_{type_name}", title, f"{type_name}(1024)", centers)
    return _load(bench, table, count, lambda: _signature_data.column(rows[:count]))


def colors(bench: Bench) -> Table:
    count = bench.scaled(500_000, FEWEST_ROWS)
    centers = [bytes(center)
               for center in binary_copy.packed(_color_data.averages(QUERY_COUNT, 2), ">f4")]
    return _load(bench, Table("colors", "colours", "rgbavg", centers), count,
                 lambda: binary_copy.packed(_color_data.averages(count, 1), ">f4"))


def histograms(bench: Bench) -> Table:
    random = np.random.default_rng(1)
    files = photo_files(bench)
    each = bench.scaled(200, FEWEST_ROWS // len(files)) + 1
    crops = [crop_histograms(opened(file), each, random) for file in files]
    values = [value for of_photo in crops for value in of_photo[1:]]
    centers = [of_photo[0] for of_photo in crops[:QUERY_COUNT]]
    return _load(bench, Table("histograms", "histograms", "colorhist", centers), len(values),
                 lambda: values)


def _one_pass(bench: Bench, variants: Sequence[Variant], prewarm: bool) -> list[Timing]:
    """Times the variants in short turns, so that a drift in the machine's speed touches all."""
    turn = 10
    parts: list[list[Timing]] = [[] for _ in variants]
    for start in range(0, len(variants[0].parameters), turn):
        for variant, timings in zip(variants, parts):
            queries = [(variant.query, values) for values in variant.parameters[start:start + turn]]
            if not queries:
                continue
            with bench.db.settings(variant.settings):
                if start == 0 and prewarm:
                    bench.db.time_any_plan(queries[:1])
                spent = 0.0
                for query in itertools.cycle(reversed(queries)):
                    spent += bench.db.run(*query)[0]
                    if spent > WARM_UP_SECONDS:
                        break
                runs = [bench.db.run(*query) for query in queries]
            timings.append(Timing([seconds for seconds, _ in runs], [rows for _, rows in runs]))
    return [Timing([seconds for timing in timings for seconds in timing.seconds],
                   [answer for timing in timings for answer in timing.answers])
            for timings in parts]


def take_turns(bench: Bench, variants: Sequence[Variant], prewarm: bool = True) -> list[Timing]:
    """A moment's noise can spoil a whole turn of short queries, so each gets its best of a few."""
    first = _one_pass(bench, variants, prewarm)
    if first[0].median > SHORT_SECONDS:
        return first
    passes = [first] + [_one_pass(bench, variants, False) for _ in range(SHORT_PASSES - 1)]
    return [Timing([min(seconds) for seconds in zip(*(timing.seconds for timing in timings))],
                   timings[0].answers) for timings in zip(*passes)]


def ratio(timing: Timing, other: Timing) -> float:
    """The median over the queries of one's time over the other's."""
    return statistics.median(a / b for a, b in zip(timing.seconds, other.seconds))
