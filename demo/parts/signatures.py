"""Silhouettes as signatures, and words and tags superimposed in one."""

import numpy as np
from PIL import Image

from bench import binary_copy
from bench.binary_copy import Bytes
from bench.datasets import FASHION_LABELS, FASHION_SIDE, fashion_labels, fashion_pictures
from demo import page
from demo.stage import Stage

TITLE = "Signature search"
ORDER = 30

WIDTH = FASHION_SIDE**2
INK = 32  # a pixel above this is part of the silhouette
NEIGHBOURS = 8

NEAREST = f"""\
SELECT id, shape <%> $1 AS distance
FROM silhouettes
ORDER BY distance
LIMIT {NEIGHBOURS}"""

INSIDE = "SELECT id FROM silhouettes WHERE shape <@ $1"

DESCRIBED = """\
CREATE TABLE manual AS
SELECT oid::regprocedure::text AS routine, description,
       superimpose_text(description, 512, 4) |
       superimpose(proargtypes::regtype[]::text[], 512, 4) AS signature
FROM pg_proc, obj_description(oid, 'pg_proc') description
WHERE description IS NOT NULL"""

WORDS_AND_TAGS = """\
SELECT routine, description FROM manual
WHERE signature @> (superimpose_text($1, 512, 4) | superimpose(ARRAY[$2], 512, 4))
  AND description ILIKE '%' || $1 || '%' AND strpos(routine, $2) > 0"""


def encoded(shapes: Bytes) -> Bytes:
    return binary_copy.packed(shapes, "u1", WIDTH.to_bytes(4, "big"))


def tile(shape: Bytes, kind: str, detail: str, is_query: bool = False) -> page.Html:
    pixels = 255 - 255 * np.unpackbits(shape).reshape(FASHION_SIDE, FASHION_SIDE)
    return page.tile(page.picture(Image.fromarray(pixels), kind), kind, detail, is_query=is_query)


def search_silhouettes(stage: Stage) -> None:
    count = stage.scaled(60_000, at_least=NEIGHBOURS)
    shapes = np.packbits(fashion_pictures("train", count) > INK, axis=1)
    kinds = fashion_labels("train", count)
    stage.paragraph(f"The silhouettes of {count:,} product pictures from Fashion-MNIST (Zalando "
                    f"Research, MIT licence), with a bit for each of the {WIDTH} pixels.")
    stage.execute(f"CREATE TABLE silhouettes (id int, shape bitsignature({WIDTH}))")
    stage.load("silhouettes", {"id": binary_copy.row_numbers(count), "shape": encoded(shapes)})
    stage.create_index("silhouettes_qf", "silhouettes USING quickfilter (shape)")

    query_kinds = fashion_labels("t10k", 100)
    chosen = [query_kinds.index(kind) for kind in FASHION_LABELS[1::2]]
    queries = np.packbits(fashion_pictures("t10k", 100)[chosen] > INK, axis=1)
    parameters = [(bytes(value),) for value in encoded(queries)]
    firsts = [tile(query, query_kinds[number], "query", is_query=True)
              for query, number in zip(queries, chosen)]

    stage.heading("The most alike, by Jaccard distance")
    nearest = stage.compare(NEAREST, parameters, index="silhouettes_qf", nearest=True)
    stage.show(page.gallery(
        [[first, *(tile(shapes[int(number)], kinds[int(number)], f"{float(distance):.3f}")
                   for number, distance in (map(str, row) for row in answer))]
         for first, answer in zip(firsts, nearest)], columns=1 + NEIGHBOURS))

    stage.heading("Those that fit inside another")
    inside = stage.compare(INSIDE, parameters, index="silhouettes_qf")
    stage.show(page.gallery(
        [[first, *(tile(shapes[number], kinds[number], f"one of {len(answer):,}")
                   for number in sorted(int(str(row[0])) for row in answer)[:NEIGHBOURS])]
         for first, answer in zip(firsts, inside) if answer], columns=1 + NEIGHBOURS))


def search_descriptions(stage: Stage) -> None:
    stage.heading("Parts of words and tags in one signature")
    stage.paragraph("Each of PostgreSQL's functions gets a signature of its description and its "
                    "argument types. The search is for \"zone\" and the type interval. The "
                    "signature narrows it down, and the plain conditions remove false drops.")
    stage.execute(DESCRIBED)
    stage.db.execute("ANALYZE manual")
    stage.create_index("manual_hr", "manual USING hrgraph (signature)")
    [found] = stage.compare(WORDS_AND_TAGS, [("zone", "interval")], index="manual_hr")
    stage.show(page.table(["Function", "Description"], found))


def run(stage: Stage) -> None:
    search_silhouettes(stage)
    search_descriptions(stage)
