"""Fills a table with a row for each picture: its layout, and its boxes."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from cli.boxes.model import Box, Picture
from cli.errors import InputError
from cli.load.fill import BATCH_ROWS
from cli.load.table import Table

MAX_OBJECTS = 1000

STAGE = """\
CREATE TEMP TABLE mmidx_boxes (number bigint, picture text, file_name text, place int, label text,
    x float8, y float8, width float8, height float8, score float8) ON COMMIT DROP"""
STAGE_TYPES = ["int8", "text", "text", "int4", "text", *["float8"] * 5]

GROUP = """\
SELECT picture, file_name, coalesce(string2d_agg(label, x, y), '(, )') AS layout,
    coalesce(jsonb_agg(jsonb_strip_nulls(jsonb_build_object('label', label, 'x', x, 'y', y,
        'width', width, 'height', height, 'score', score)) ORDER BY place)
        FILTER (WHERE label IS NOT NULL), '[]') AS boxes
FROM pg_temp.mmidx_boxes GROUP BY number, picture, file_name ORDER BY number"""


def _rows(path: Path, pictures: Iterable[Picture],
          min_score: float | None) -> Iterator[tuple[Any, ...]]:
    """A picture without boxes has one row without a label."""
    for number, picture in enumerate(pictures):
        boxes = [box for box in picture.boxes
                 if min_score is None or box.score is None or box.score >= min_score]
        if len(boxes) > MAX_OBJECTS:
            raise InputError(f"{path}, picture {picture.name}: {len(boxes):,} boxes, where a "
                             f"layout holds {MAX_OBJECTS:,}",
                             "Leave out the least certain with --min-score.")
        rows: list[Iterable[object]] = [*boxes] or [[None] * len(Box._fields)]
        for place, row in enumerate(rows):
            yield number, picture.name, picture.file_name, place, *row


def fill_scenes(table: Table, path: Path, pictures: Iterable[Picture], min_score: float | None,
                report: Callable[[int], None]) -> None:
    table.execute(STAGE)
    rows = _rows(path, pictures, min_score)
    while batch := list(islice(rows, BATCH_ROWS)):
        places = [f"{path}, picture {row[1]}" for row in batch]
        with table.copy("pg_temp.mmidx_boxes", places) as copy:
            copy.set_types(STAGE_TYPES)
            for row in batch:
                copy.write_row(row)
        table.rows = batch[-1][0] + 1
        report(table.rows)
    table.execute(f"CREATE TABLE {table.name} AS\n{GROUP}")
