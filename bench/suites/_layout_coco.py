"""COCO's boxes as a table of scenes, and the self-join that searches the boxes themselves."""

import lzma
import math
import random
from dataclasses import dataclass
from itertools import pairwise

import psycopg
from psycopg import sql

from bench.database import Answer, Database, Timing
from bench.run import Bench

# The first finds a label's boxes in order of picture; the second, a picture's boxes.
BTREES = {"boxes_by_label": "boxes (label, image_id, x) INCLUDE (y)",
          "boxes_by_image": "boxes (image_id, label, x) INCLUDE (y)"}


@dataclass(frozen=True)
class Box:
    label: str
    x: float
    y: float


def load(bench: Bench) -> None:
    """Makes the tables boxes, with the centre of each, and scenes."""
    db = bench.db
    if not db.exists("boxes"):
        with lzma.open(bench.shared_data("coco-boxes.csv.xz")) as file:
            lines = file.readlines()[1:]
        db.execute("CREATE TEMP TABLE corners (image_id int, label text, x float8, y float8, "
                   "w float8, h float8)")
        with db.connection.cursor().copy("COPY corners FROM STDIN (FORMAT csv)") as copy:
            copy.write(b"".join(lines[:bench.scaled(len(lines), at_least=20_000)]))
    db.create_table("boxes", 'image_id int, label text COLLATE "C", x float8, y float8',
                    "SELECT image_id, label, x + w / 2, y + h / 2 FROM corners")
    db.create_table("scenes", "id int, s string2d", "SELECT image_id, string2d_agg(label, x, y) "
                                                    "FROM boxes GROUP BY 1 ORDER BY 1")


def draw_patterns(db: Database, sizes: list[int], label: str | None = None) -> list[list[Box]]:
    """For each size, that many boxes of a random scene, with no centre in common."""
    generator = random.Random(1)
    scenes = db.execute(
        "SELECT array_agg(label ORDER BY x, y), array_agg(x ORDER BY x, y), "
        "array_agg(y ORDER BY x, y) FROM boxes WHERE label = coalesce(%s, label) "
        "GROUP BY image_id HAVING count(*) >= %s AND count(*) = count(DISTINCT (x, y)) "
        "ORDER BY md5(image_id::text) LIMIT 2000", label, min(sizes))
    return [generator.sample(list(map(Box, *generator.choice(
        [scene for scene in scenes if len(scene[0]) >= size]))), size) for size in sizes]


def as_string2d(db: Database, boxes: list[Box]) -> str:
    return str(db.value("SELECT string2d_agg(label, x, y)::text "
                        "FROM unnest(%s::text[], %s::float8[], %s::float8[]) b(label, x, y)",
                        *map(list, zip(*((box.label, box.x, box.y) for box in boxes)))))


def self_joins(db: Database, boxes: list[Box]) -> list[str]:
    """Two ways to ask for a type 1 match: with EXISTS, which can stop early, and as a join."""
    tables = [f"boxes b{number}" for number in range(len(boxes))]
    labels = [f"b{number}.label = {sql.Literal(box.label).as_string(db.connection)}"
              for number, box in enumerate(boxes)]
    conditions = labels[1:] + [f"b{number}.image_id = b0.image_id"
                               for number in range(1, len(boxes))]
    for axis in "xy":
        ordered = sorted((getattr(box, axis), number) for number, box in enumerate(boxes))
        conditions += [f"b{a}.{axis} {'=' if here == there else '<'} b{b}.{axis}"
                       for (here, a), (there, b) in pairwise(ordered)]
    others, rest = ", ".join(tables[1:]), " AND ".join(conditions)
    select = f"SELECT DISTINCT b0.image_id FROM {tables[0]}"
    return [f"{select} WHERE {labels[0]} AND EXISTS (SELECT FROM {others} WHERE {rest})",
            f"{select}, {others} WHERE {labels[0]} AND {rest}"]


def time_self_join(db: Database, patterns: list[list[Box]]) -> Timing:
    """The faster spelling for each pattern.  The second is stopped once it has lost."""
    def fastest(boxes: list[Box]) -> tuple[float, Answer]:
        first, second = self_joins(db, sorted(boxes, key=lambda box: frequency[box.label]))
        best = db.run(first)
        with db.settings({"statement_timeout": math.ceil(best[0] * 1000) + 50}):
            try:
                other = db.run(second)
            except psycopg.errors.QueryCanceled:
                return best
        return best if best[0] <= other[0] else other

    frequency: dict[str, int] = dict(db.execute("SELECT label, count(*) FROM boxes GROUP BY 1"))
    if db.create_extension("pg_prewarm"):
        db.execute("SELECT pg_prewarm(unnest(%s::regclass[]))", ["boxes", *BTREES])
    with db.settings({"work_mem": "256MB", "random_page_cost": 1.1}):
        fastest(patterns[0])
        runs = [fastest(boxes) for boxes in patterns]
    return Timing([seconds for seconds, _ in runs], [answer for _, answer in runs])
