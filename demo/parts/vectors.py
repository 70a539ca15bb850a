"""The nearest product pictures in Fashion-MNIST, by the distance between their pixels."""

import math

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from bench import binary_copy
from bench.database import BenchError
from bench.datasets import FASHION_LABELS, FASHION_SIDE, fashion_labels, fashion_pictures
from bench.report import duration
from demo import page, terminal
from demo.stage import Stage

TITLE = "Vector search"
ORDER = 20

NEIGHBOURS = 10
QUERY = f"""\
SELECT id, kind, pixels <-> $1 AS distance
FROM products
ORDER BY distance
LIMIT {NEIGHBOURS}"""


COPY_RADIUS = 250
SHOWN_PAIRS = 15
JOIN = f"""\
SELECT a.id, b.id, a.pixels <-> b.pixels AS distance
FROM products a JOIN products b ON a.pixels <-> b.pixels <= {COPY_RADIUS} AND a.id < b.id"""

# Without batches, the join is timed on every so many of its outer rows.
SAMPLE_STEP = 50


def drawn(pixels: NDArray[np.uint8], kind: str) -> page.Html:
    """The data set stores a negative: its background is 0."""
    return page.picture(Image.fromarray(255 - pixels.reshape(FASHION_SIDE, FASHION_SIDE)), kind)


def show_copies(stage: Stage, pictures: NDArray[np.uint8], kinds: list[str]) -> None:
    stage.heading("All near-copies, in one join")
    stage.show_sql(JOIN)
    plan = "\n".join(line for line, in stage.db.execute(f"EXPLAIN (COSTS off) {JOIN}"))
    terminal.say(f"{plan}\n", indent=4)
    stage.show(page.code("Plan", plan))

    seconds, pairs = stage.db.run(JOIN)
    with stage.db.settings({"mmidx.enable_batch_join": "off"}):
        sample_seconds, sample = stage.db.run(f"{JOIN} WHERE a.id % {SAMPLE_STEP} = 0")
    if set(sample) != {pair for pair in pairs if int(str(pair[0])) % SAMPLE_STEP == 0}:
        raise BenchError("the join gives other pairs without batches")
    stage.paragraph(f"It found {len(pairs):,} pairs among {math.comb(len(kinds), 2):,} in "
                    f"{duration(seconds)}. Row by row it would take about "
                    f"{duration(sample_seconds * SAMPLE_STEP)}, going by one row in {SAMPLE_STEP}, "
                    "whose pairs are the same.")

    closest = sorted((float(str(distance)), int(str(first)), int(str(second)))
                     for first, second, distance in pairs)[:SHOWN_PAIRS]
    tiles = [page.tile(drawn(pictures[number], kinds[number]), kinds[number], note,
                       is_query=number == first)
             for distance, first, second in closest
             for number, note in ((first, f"no. {first}"), (second, f"{distance:,.0f}"))]
    if tiles:
        stage.show(page.element("p", "The closest pairs, each with its distance."))
        stage.show(page.gallery([tiles[start:start + NEIGHBOURS]
                                 for start in range(0, len(tiles), NEIGHBOURS)],
                                columns=1 + NEIGHBOURS))


def run(stage: Stage) -> None:
    count = stage.scaled(60_000, at_least=NEIGHBOURS)
    pictures = fashion_pictures("train", count)
    kinds = fashion_labels("train", count)
    stage.paragraph(f"{count:,} product pictures from Fashion-MNIST (Zalando Research, MIT "
                    f"licence), each stored as a vector of its {pictures.shape[1]} pixels.")
    stage.execute(f"CREATE TABLE products (id int, kind text, pixels hbivec({pictures.shape[1]}))")
    stage.load("products", {"id": binary_copy.row_numbers(count),
                            "kind": binary_copy.text(kinds),
                            "pixels": binary_copy.vectors(pictures)})
    stage.create_index("products_hbi", "products USING hbi (pixels)")

    stage.heading("The ten nearest pictures")
    stage.paragraph("The queries are one picture of each kind from the test set, "
                    "which is not in the table.")
    test_labels = fashion_labels("t10k", 100)
    queries = fashion_pictures("t10k", 100)[[test_labels.index(kind) for kind in FASHION_LABELS]]
    answers = stage.compare(QUERY, [(bytes(vector),) for vector in binary_copy.vectors(queries)],
                            index="products_hbi", nearest=True)

    rows = []
    for query, query_kind, answer in zip(queries, FASHION_LABELS, answers):
        row = [page.tile(drawn(query, query_kind), query_kind, "query", is_query=True)]
        for number, kind, distance in (map(str, neighbour) for neighbour in answer):
            row.append(page.tile(drawn(pictures[int(number)], kind), kind,
                                 f"{float(distance):,.0f}"))
        rows.append(row)
    stage.show(page.element("p", "Each row holds a query, then its neighbours with their kind "
                                 "and distance."))
    stage.show(page.gallery(rows, columns=1 + NEIGHBOURS))
    show_copies(stage, pictures, kinds)
