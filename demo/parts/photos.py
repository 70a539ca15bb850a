"""Similar pictures, colours, regions, crops and near duplicates, in the stamps or in PHOTOS."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw

from bench import binary_copy
from bench.database import Parameters
from bench.suites._picture_data import crop_histograms, saved
from demo import page, terminal
from demo.page import Html
from demo.parts import _album
from demo.parts._album import Album
from demo.stage import DemoError, Stage

TITLE = "Photo search"
ORDER = 10

MATCHES = 9
COLUMNS = 1 + MATCHES
GRID_SIDE = 4
CENTER = (1, 1, 2, 2)
EXAMPLES = ["apple_red.png", "marigold.png", "flower8.png"]
COLORS = {"red": "#d04040", "yellow": "#e0c850", "blue": "#5080c0"}
CROPPED_PICTURES = 200
CROPS = 50_000

SIMILAR = f"""\
SELECT id, h <-> colorhist($1, $2) AS distance  -- $1: a picture file; $2: the level
FROM photos ORDER BY distance LIMIT {MATCHES}"""

NEAR_COLOR = f"""\
SELECT id, average <-> $1 AS distance
FROM photos ORDER BY distance LIMIT {MATCHES}"""

REGION = f"""\
SELECT id, hist_region(h, {str(CENTER)[1:-1]}) <-> hist_region(colorhist($1), {str(CENTER)[1:-1]}) \
AS distance
FROM photos ORDER BY distance LIMIT {MATCHES}"""

SUBIMAGE = f"""\
SELECT id, x0, y0, x1, y1, distance
FROM photos, subimage_match(h, colorhist($1), 0.5, 0.5)
ORDER BY distance LIMIT {MATCHES}"""

ORIGINAL = """\
SELECT id, hash <~> image_hash($1) AS bits
FROM photos ORDER BY bits LIMIT 1"""

DUPLICATES = f"""\
SELECT a.id, b.id, a.hash <~> b.hash AS bits
FROM photos a JOIN photos b ON hamming_within(a.hash, b.hash, 8)
WHERE a.id < b.id AND hist_within(a.h, b.h, 0.15)
ORDER BY bits, a.id, b.id LIMIT {COLUMNS // 2}"""

AT_SCALE = """\
SELECT id, h <-> $1 AS distance
FROM crops ORDER BY distance LIMIT 10"""

preview = cache(_album.preview)


def outlined(picture: Any, window: Sequence[int]) -> Any:
    """A copy with a frame around some cells."""
    x0, y0, x1, y1 = window
    across, down = (length / GRID_SIDE for length in picture.size)
    copy = picture.copy()
    left, top = int(x0 * across), int(y0 * down)
    ImageDraw.Draw(copy).rectangle(
        [left, top, max(left, (x1 + 1) * across - 1), max(top, (y1 + 1) * down - 1)],
        outline="#1f62c4", width=max(picture.size) // 48 + 1)
    return copy


def tile(picture: Any, caption: str, detail: str = "", is_query: bool = False) -> Html:
    return page.tile(page.picture(picture, caption, "JPEG"), caption, detail, is_query=is_query)


def file_tile(path: Path, detail: str, window: Sequence[int] = (), is_query: bool = False) -> Html:
    return tile(outlined(preview(path), window) if window else preview(path), path.stem, detail,
                is_query)


def matches(stage: Stage, album: Album, label: str, query: str, parameters: Parameters,
            digits: int = 3, window: Sequence[int] = ()) -> list[Html]:
    """Tiles for a query's rows: an id, perhaps a window, and a distance."""
    tiles, names = [], []
    for number, *cells, distance in (map(str, row) for row in stage.db.run(query, parameters)[1]):
        path = album.paths[int(number)]
        shown = f"{float(distance):.{digits}f}"
        tiles.append(file_tile(path, shown, [int(cell) for cell in cells] or window))
        names.append(f"{path.name} ({shown})")
    terminal.say(f"{label}: {', '.join(names[:4])}", indent=4)
    return tiles


def show(stage: Stage, rows: list[list[Html]]) -> None:
    terminal.say("")
    stage.show(page.gallery(rows, COLUMNS))


def similar(stage: Stage, album: Album, examples: list[Path]) -> None:
    stage.heading("Similar pictures")
    stage.paragraph("Level 1 compares the colours of whole pictures. Levels 2 and 3 also compare "
                    "where the colours are, on a grid of 2 x 2 and of 4 x 4 cells.")
    stage.show_sql(SIMILAR)
    searches = [*((examples[0], level) for level in [1, 2, 3]),
                *((path, 3) for path in examples[1:])]
    show(stage, [[file_tile(path, f"level {level}", is_query=True),
                  *matches(stage, album, f"{path.name}, level {level}", SIMILAR,
                           [path.read_bytes(), level])] for path, level in searches])


def near_colors(stage: Stage, album: Album) -> None:
    stage.heading("Pictures near a colour")
    stage.show_sql(NEAR_COLOR)
    show(stage, [[tile(Image.new("RGB", (8, 8), color), name, color, is_query=True),
                  *matches(stage, album, name, NEAR_COLOR, [color], digits=1)]
                 for name, color in COLORS.items()])


def regions(stage: Stage, album: Album, examples: list[Path]) -> None:
    stage.heading("A region")
    stage.paragraph("Only the four cells in the middle count.")
    stage.show_sql(REGION)
    show(stage, [[file_tile(path, "query", CENTER, is_query=True),
                  *matches(stage, album, path.name, REGION, [path.read_bytes()], window=CENTER)]
                 for path in examples[-2:]])

    stage.heading("Where a crop came from")
    stage.paragraph("The query is the top right quarter of a picture. The frames show where it "
                    "fits best.")
    stage.show_sql(SUBIMAGE)
    rows = []
    for path in examples[-2:]:
        width, height = preview(path).size
        crop = preview(path).crop([width // 2, 0, width, max(1, height // 2)])
        rows.append([tile(crop, "crop", "query", is_query=True),
                     *matches(stage, album, f"part of {path.name}", SUBIMAGE, [saved(crop, "PNG")],
                              digits=4)])
    show(stage, rows)


def duplicates(stage: Stage, album: Album, examples: list[Path]) -> None:
    stage.heading("Near duplicates")
    stage.paragraph("A small, coarse JPEG copy has nearly the hash of its original. The figures "
                    "are the bits, of 64, that differ.")
    stage.show_sql(ORIGINAL)
    row = []
    for path in examples:
        copy = preview(path).resize([(2 * length + 2) // 3 for length in preview(path).size])
        row += [tile(copy, "copy", "query", is_query=True),
                *matches(stage, album, f"copy of {path.name}", ORIGINAL, [saved(copy, quality=40)],
                         digits=0)]
    show(stage, [row])

    stage.paragraph("A join finds the pairs that are alike in both shape and colour.")
    stage.show_sql(DUPLICATES)
    row = []
    for first, second, bits in stage.db.execute(DUPLICATES):
        a, b = album.paths[first], album.paths[second]
        terminal.say(f"{album.name(a)} and {album.name(b)}: {bits:.0f} bits", indent=4)
        row += [file_tile(a, "is like", is_query=True), file_tile(b, f"{bits:.0f} bits")]
    if row:
        show(stage, [row])
    else:
        stage.paragraph("These pictures have no such pair.")


def at_scale(stage: Stage, album: Album) -> None:
    count = stage.scaled(CROPS, at_least=100)
    sources = album.paths[::-(-len(album.paths) // CROPPED_PICTURES)]
    random = np.random.default_rng(1)
    each = -(-count // len(sources)) + 1
    crops = [crop_histograms(preview(path).resize((128, 128)), each, random) for path in sources]
    queries = [(values.pop(),) for values in crops][::len(sources) // 10 + 1]
    rows = [value for values in crops for value in values][:count]

    stage.heading(f"With an index, on {count:,} crops of these pictures")
    stage.execute("CREATE TABLE crops (id int, h colorhist)")
    stage.load("crops", {"id": binary_copy.row_numbers(count), "h": rows})
    stage.create_index("crops_hash3d", "crops USING hash3d (h)")
    stage.compare(AT_SCALE, queries, index="crops_hash3d", nearest=True)


def list_unread(stage: Stage, album: Album) -> None:
    if album.unread:
        stage.heading(f"Files that could not be read: {len(album.unread):,}")
        terminal.say("".join(f"{name}: {reason}\n" for name, reason in album.unread), indent=4)
        stage.show(page.table(["File", "Reason"], album.unread))


def run(stage: Stage) -> None:
    album, files = _album.find_files()
    stage.db.execute("CREATE TABLE photos (id int, name text, h colorhist, average rgbavg, "
                     "hash bitsignature(64))")
    _album.load(stage, album, files)
    if not album.paths:
        list_unread(stage, album)
        raise DemoError(f"{album.folder} holds no JPEG, PNG, WebP or GIF picture that can be read")

    stage.paragraph(f"The table holds {len(album.paths):,} of the files in {album.source}. "
                    "The server decodes each, given as $3.")
    stage.show_sql(_album.INSERT)
    stage.db.execute("CREATE INDEX ON photos USING hash3d (h); "
                     "CREATE INDEX ON photos USING hash3d (average); "
                     "CREATE INDEX ON photos USING gist (hash)")

    named = [path for name in EXAMPLES for path in album.paths if path.name == name]
    spread = album.paths[::-(-len(album.paths) // len(EXAMPLES))]
    examples = named if len(named) == len(EXAMPLES) else spread
    similar(stage, album, examples)
    near_colors(stage, album)
    regions(stage, album, examples)
    duplicates(stage, album, examples)
    at_scale(stage, album)
    list_unread(stage, album)
