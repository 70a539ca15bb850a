"""How often an altered copy or a crop finds the photograph that it came from."""

import statistics
from collections.abc import Callable
from typing import Any

import numpy as np

from bench.report import duration, percent
from bench.run import Bench
from bench.suites._picture_data import load_files, opened, photo_files, saved

SEARCHED_CROPS = 100


def load_originals(bench: Bench) -> list[Any]:
    files = photo_files(bench)
    load_files(bench, "files", files)
    bench.db.create_table("originals", "id int, h colorhist, hash bitsignature",
                          "SELECT id, colorhist(file, 4), image_hash(file) FROM files")
    return [opened(file) for file in files]


def cut(photo: Any, left: float, top: float, share: float) -> Any:
    return photo.crop([round(edge * length) for edge, length in
                       zip([left, top, left + share, top + share], photo.size * 2)])


def copies(bench: Bench) -> None:
    """Finding the original of a copy.

    The share of copies whose original is strictly the nearest of the 250 photographs. A crop keeps
    that share of each side, at a random place. Copies are JPEGs of quality 85 unless stated.
    """
    photos = load_originals(bench)[:bench.scaled(250)]
    random = np.random.default_rng(1)

    def cropped(share: float) -> Callable[[Any], bytes]:
        return lambda photo: saved(cut(photo, random.uniform(0, 1 - share),
                                       random.uniform(0, 1 - share), share))

    alterations: dict[str, Callable[[Any], bytes]] = {
        "Half the size": lambda photo: saved(photo.reduce(2)),
        "An eighth of the size": lambda photo: saved(photo.reduce(8)),
        "JPEG quality 20": lambda photo: saved(photo, quality=20),
        **{f"Crop of {share:.0%}": cropped(share) for share in [0.95, 0.9, 0.75, 0.5]}}
    distances = {"`image_hash`": "o.hash <~> c.hash",
                 **{f"Level {level}": f"hist_distance(o.h, c.h, {level})" for level in range(1, 5)}}
    rows = []
    for name, alter in alterations.items():
        load_files(bench, "files", [alter(photo) for photo in photos])
        bench.db.execute("DROP TABLE IF EXISTS copies; CREATE TABLE copies AS "
                         "SELECT id, colorhist(file, 4) AS h, image_hash(file) AS hash FROM files")
        rows.append([name, *(percent(float(bench.db.value(
            f"SELECT avg((c.id = (SELECT id FROM originals o ORDER BY {distance}, o.id = c.id "
            "LIMIT 1))::int) FROM copies c"))) for distance in distances.values())])
    bench.report.table(["Copy", *distances], rows)


def search_crops(bench: Bench, crops: list[tuple[bytes, float, float]], share: float, level: int,
                 known: bool) -> list[str]:
    """Searches for each crop, given with its left and top edge."""
    side = 2 ** (level - 1)
    query = (f"SELECT id, x0, y0, x1, y1 FROM originals, subimage_match(hist_level(h, {level}), "
             f"colorhist($1){f', {share}, {share}' if known else ''}) "
             "ORDER BY distance, id = $2 LIMIT 1")
    found, placed, seconds = [], [], []
    for number, (file, left, top) in enumerate(crops):
        taken, [row] = bench.db.run(query, [file, number])
        source, x0, y0, x1, y1 = (int(str(value)) for value in row)
        error = max(abs((x0 + x1 + 1) / 2 - (left + share / 2) * side),
                    abs((y0 + y1 + 1) / 2 - (top + share / 2) * side)) / side
        found.append(source == number)
        placed.append(source == number and error <= 1 / 8)
        seconds.append(taken)
    return [percent(statistics.fmean(found)), percent(statistics.fmean(placed)),
            duration(statistics.median(seconds))]


def subimages(bench: Bench) -> None:
    """Finding where a crop came from.

    `subimage_match` compares a JPEG crop with each of the 250 photographs. The crop is found if its
    source is strictly the nearest, and placed if the window's centre is also within an eighth of
    the picture of its own. Each row has 100 crops.
    """
    photos = load_originals(bench)[:bench.scaled(SEARCHED_CROPS)]
    random = np.random.default_rng(1)
    rows = []
    for name, share, corners in [
            ("A quarter", 0.5, random.integers(0, 2, (len(photos), 2)) / 2),
            ("50% of each side, anywhere", 0.5, random.uniform(0, 0.5, (len(photos), 2))),
            ("30% of each side, anywhere", 0.3, random.uniform(0, 0.7, (len(photos), 2)))]:
        crops = [(saved(cut(photo, left, top, share)), left, top)
                 for photo, (left, top) in zip(photos, corners)]
        for level, known in [(3, True), (3, False), (4, True)]:
            rows.append([name, level, "given" if known else "omitted",
                         *search_crops(bench, crops, share, level, known)])
    bench.report.table(["Crop", "Levels", "Size", "Found", "Placed", "Query"], rows)
