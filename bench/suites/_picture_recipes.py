"""How well the manual's recipes find copies and colours."""

from collections.abc import Callable
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageEnhance, ImageOps

from bench.report import number, percent
from bench.run import Bench
from bench.suites._picture_data import load_files, opened, photo_files, saved
from bench.suites._picture_quality import cut

RECIPE = """
    SELECT DISTINCT s.id, v.id
    FROM summaries s, unnest(s.hashes, s.details) t(hash, detail)
    JOIN views v ON hamming_within(v.hash, t.hash, 10) AND v.detail <~> t.detail <= 80
    WHERE v.detail <~> t.detail <= 48 OR hist_distance(v.colors, s.hist, 1) <= 0.1"""
ONE_HASH = """
    SELECT s.id, v.id FROM summaries s JOIN views v ON hamming_within(v.hash, s.hashes[1], 10)
    WHERE n = 1"""

# Photographs whose channels differ by less than this, on average, are the same one.
SAME_PHOTO_LEVELS = 2

COLORS = {"black": (0, 0, 0), "white": (255, 255, 255), "grey": (128, 128, 128),
          "red": (200, 30, 30), "green": (60, 120, 40), "sky blue": (110, 160, 220),
          "brown": (120, 80, 50), "yellow": (230, 200, 60), "beige": (220, 190, 160),
          "navy": (20, 40, 90)}
TOLERANCES = [40, 60, 80]
RECIPE_TOLERANCE = 60
RECIPE_COLORS = 32
LEAST_SHARE = 0.2

Pairs = set[tuple[int, int]]


def watermarked(photo: Any) -> Any:
    """White letters at 70% opacity, half as wide as the picture, in its lower right corner."""
    letters = Image.new("L", (78, 11))
    ImageDraw.Draw(letters).text((0, 0), "(c) Example", 180)
    marked = photo.copy()
    marked.paste("white", (photo.width // 2 - 8, photo.height * 7 // 8 - 4),
                 letters.resize((photo.width // 2, photo.height // 10)))
    return marked


def alterations() -> list[tuple[str, float | None, Callable[[Any], bytes]]]:
    """Each with the percentage that must be found, if there is a target."""
    random = np.random.default_rng(1)

    def cropped(share: float) -> Callable[[Any], bytes]:
        return lambda photo: saved(cut(photo, random.uniform(0, 1 - share),
                                       random.uniform(0, 1 - share), share))

    def letterboxed(photo: Any) -> Any:
        return ImageOps.expand(photo, (0, round(photo.height * 0.14)), "black")

    return [
        ("JPEG quality 30", 98, lambda photo: saved(photo, quality=30)),
        ("Half the size", 98, lambda photo: saved(photo.reduce(2))),
        ("20% brighter", 98, lambda photo: saved(ImageEnhance.Brightness(photo).enhance(1.2))),
        ("Greyscale", 98, lambda photo: saved(photo.convert("L"))),
        ("Watermark", 98, lambda photo: saved(watermarked(photo))),
        ("Mirrored", 98, lambda photo: saved(ImageOps.mirror(photo))),
        ("Quarter turns", 98,
         lambda photo: saved(photo.rotate(90 * int(random.integers(1, 4)), expand=True))),
        ("Black bars above and below", 98, lambda photo: saved(letterboxed(photo))),
        ("White bars at the sides", 98,
         lambda photo: saved(ImageOps.expand(photo, (70, 0), "white"))),
        ("Three times the size, with black bars", 98,
         lambda photo: saved(letterboxed(photo.resize((3 * photo.width, 3 * photo.height))))),
        ("Cropped to 95% of each side, anywhere", 90, cropped(0.95)),
        ("5% cut from every edge", 90, lambda photo: saved(cut(photo, 0.05, 0.05, 0.9))),
        ("5% cut from the bottom", None, lambda photo: saved(
            photo.crop((0, 0, photo.width, round(0.95 * photo.height))))),
        ("5% cut from the bottom and the right", None, lambda photo: saved(cut(photo, 0, 0, 0.95))),
        ("Cropped to 90%, anywhere", None, cropped(0.9)),
        ("Cropped to 75%, anywhere", None, cropped(0.75))]


def summarize(bench: Bench, files: list[bytes]) -> None:
    load_files(bench, "files", files)
    bench.db.execute("DROP TABLE IF EXISTS summaries; CREATE TABLE summaries AS "
                     "SELECT id, s.* FROM files, image_summary(file) s; ANALYZE summaries")


def same_photos(photos: list[Any]) -> Pairs:
    small = np.array([np.asarray(photo.resize((32, 32)), float).ravel() for photo in photos])
    return {(a, int(b)) for a, pixels in enumerate(small)
            for b in np.flatnonzero(np.abs(small - pixels).mean(axis=1) < SAME_PHOTO_LEVELS)}


def recipe(bench: Bench) -> None:
    """The recipe for finding copies.

    An altered copy of each of the 250 photographs is looked up among them all, by
    [the recipe](../../docs/pictures.md#the-recipe) and by `image_hash` alone within 10 bits. A
    false pair is a match with another photograph. Copies are JPEGs of quality 85 unless stated.
    The recipe's radii were chosen on these photographs.
    """
    files = photo_files(bench)
    files = files[:bench.scaled(len(files))]
    photos = [opened(file) for file in files]
    same = same_photos(photos)
    summarize(bench, files)
    bench.db.execute(
        "DROP TABLE IF EXISTS views; CREATE TABLE views AS "
        "SELECT id, n, hash::bitsignature(64), detail, hist_level(hist, 1) AS colors "
        "FROM summaries, "
        "unnest(hashes, details) WITH ORDINALITY v(hash, detail, n) WHERE n % 8 = 1; "
        "CREATE INDEX ON views USING quickfilter (hash); ANALYZE views")
    bench.report.at_most("False pairs among the photographs",
                         len(set(bench.db.execute(RECIPE)) - same), 0, "")

    rows = []
    for name, target, alter in alterations():
        summarize(bench, [alter(photo) for photo in photos])
        answers: list[Pairs] = [set(bench.db.execute(query)) for query in (RECIPE, ONE_HASH)]
        found = [sum(a == b for a, b in pairs) / len(photos) for pairs in answers]
        if target is not None:
            bench.report.at_least(name, 100 * found[0], target, "%")
        rows.append([name, percent(found[0]), len(answers[0] - same), percent(found[1]),
                     len(answers[1] - same)])
    bench.report.table(["Copy", "Found", "False pairs", "By one hash", "Its false pairs"], rows)
    bench.report.text("Pairs of the photographs that are the same one, judged by their pixels, and "
                      f"so do not count as false: {(len(same) - len(photos)) // 2}.")


def counted_pixels(files: list[bytes]) -> dict[int, Pairs]:
    """For each tolerance, the photographs and the colours that they have enough of."""
    chosen: dict[int, Pairs] = {tolerance: set() for tolerance in TOLERANCES}
    for photo, file in enumerate(files):
        channels = np.asarray(opened(file), np.int32).reshape(-1, 3).T.copy()
        for place, color in enumerate(COLORS.values()):
            squares = ((channels - np.array(color, np.int32)[:, None]) ** 2).sum(axis=0)
            for tolerance, pairs in chosen.items():
                if (squares <= tolerance**2).mean() >= LEAST_SHARE:
                    pairs.add((photo, place))
    return chosen


def palette(bench: Bench) -> None:
    """Searching by colour.

    Which of the 250 photographs have at least 20% of their pixels within a tolerance of a colour,
    for black, white, grey, red, green, sky blue, brown, yellow, beige and navy. Each cell has the
    precision and the recall against a count of the pixels, over all ten colours.
    """
    files = photo_files(bench)
    files = files[:bench.scaled(len(files), 20)]
    truth = counted_pixels(files)
    summarize(bench, files)

    def score(query: str, tolerance: int) -> tuple[float, float]:
        pairs = {(photo, place) for place, color in enumerate(COLORS.values())
                 for photo, in bench.db.execute(query.format(color=color, tolerance=tolerance))}
        right = len(pairs & truth[tolerance])
        return right / len(pairs), right / len(truth[tolerance])

    def cells(query: str) -> list[str]:
        return [" / ".join(map(number, score(query, tolerance))) for tolerance in TOLERANCES]

    search = ("SELECT id FROM colors WHERE color_within(color, '{color}', {tolerance}) "
              f"GROUP BY id HAVING sum(share) >= {LEAST_SHARE}")
    sources = {f"`image_palette`, {count} colours": f"files, image_palette(file, {count})"
               for count in [8, 16, RECIPE_COLORS, 64, 256]}
    sources["`image_summary`, 32 colours"] = "summaries, unnest(palette, shares) p(color, share)"
    rows = []
    for name, source in sources.items():
        bench.db.execute("DROP TABLE IF EXISTS colors; "
                         f"CREATE TABLE colors AS SELECT id, color, share FROM {source}; "
                         "CREATE INDEX ON colors USING hash3d (color); ANALYZE colors")
        rows.append([name, *cells(search)])
        if name.endswith(f" {RECIPE_COLORS} colours"):
            for measure, value in zip(["Precision", "Recall"], score(search, RECIPE_TOLERANCE)):
                bench.report.at_least(f"{measure} of {name}, within {RECIPE_TOLERANCE}", value, 0.9,
                                      "")
    rows.append(["`color_share`", *cells(
        "SELECT id FROM summaries WHERE color_share(hist, '{color}', {tolerance}) "
        f">= {LEAST_SHARE}")])
    bench.report.table(["Shares", *(f"Within {tolerance}: {len(truth[tolerance])} right"
                                    for tolerance in TOLERANCES)], rows)
