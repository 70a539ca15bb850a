"""The nearest product pictures in Fashion-MNIST, by the distance between their pixels."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from bench import binary_copy
from bench.datasets import FASHION_LABELS, FASHION_SIDE, fashion_labels, fashion_pictures
from demo import page
from demo.stage import Stage

TITLE = "Vector search"
ORDER = 20

NEIGHBOURS = 10
QUERY = f"""\
SELECT id, kind, pixels <-> $1 AS distance
FROM products
ORDER BY distance
LIMIT {NEIGHBOURS}"""


def drawn(pixels: NDArray[np.uint8], kind: str) -> page.Html:
    """The data set stores a negative: its background is 0."""
    return page.picture(Image.fromarray(255 - pixels.reshape(FASHION_SIDE, FASHION_SIDE)), kind)


def run(stage: Stage) -> None:
    count = stage.scaled(60_000, at_least=NEIGHBOURS)
    pictures = fashion_pictures("train", count)
    stage.paragraph(f"{count:,} product pictures from Fashion-MNIST (Zalando Research, MIT "
                    f"licence), each stored as a vector of its {pictures.shape[1]} pixels.")
    stage.execute(f"CREATE TABLE products (id int, kind text, pixels hbivec({pictures.shape[1]}))")
    stage.load("products", {"id": binary_copy.row_numbers(count),
                            "kind": binary_copy.text(fashion_labels("train", count)),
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
