"""Tables of colours and queries for them."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench.binary_copy import packed, row_numbers
from bench.database import Parameters
from bench.run import Bench

MILLION = 1_000_000
ROWS_SEED = 1
QUERIES_SEED = 2

COUNT_WITHIN = "SELECT count(*), sum(id) FROM {} WHERE color_within(c, $1, $2)"
NEAREST = "SELECT id, c <-> $1 FROM {} ORDER BY 2 LIMIT 10"


def averages(count: int, seed: int) -> NDArray[Any]:
    """Like the average colours of photographs: a brightness, plus a little for each channel."""
    random = np.random.default_rng(seed)
    values = random.normal(115, 35, (count, 1)) + random.normal(0, 16, (count, 3))
    return np.asarray(values.clip(0, 255), dtype=np.float32)


def load(bench: Bench, table: str, count: int) -> str:
    bench.db.create_table(table, "id int, c rgbavg", lambda: {
        "id": row_numbers(count), "c": packed(averages(count, ROWS_SEED), ">f4")})
    return table


def queries(count: int, *more: float) -> list[Parameters]:
    """Centres in sixteenths, which rgbavg and cube read alike, each followed by more values."""
    centres = np.round(averages(count, QUERIES_SEED) * 16) / 16
    return [[f"({red},{green},{blue})", *more] for red, green, blue in centres.tolist()]


def layout_figure(bench: Bench, index: str, name: str) -> int:
    """A number from the layout column of mmidx_stats()."""
    layout = bench.db.value("SELECT layout FROM mmidx_stats(%s)", index)
    return int(re.findall(rf"{name} (\d+)", layout)[0])
