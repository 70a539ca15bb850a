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
from cli.pictures import answers, search
from cli.pictures.page import blocks
from cli.pictures.thumbnails import thumbnail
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
COLOR_TOLERANCE = 60
CROPPED_PICTURES = 200
CROPS = 50_000

HIST_OF = "(SELECT hist FROM mmidx_pictures WHERE id = $1)"

SIMILAR = f"""\
SELECT id, hist <-> hist_level({HIST_OF}, $2) AS distance
FROM mmidx_pictures WHERE error IS NULL ORDER BY distance LIMIT {MATCHES}"""

REGION = f"""\
SELECT id, hist_region(hist, {str(CENTER)[1:-1]})
    <-> hist_region({HIST_OF}, {str(CENTER)[1:-1]}) AS distance
FROM mmidx_pictures WHERE error IS NULL ORDER BY distance LIMIT {MATCHES}"""

SUBIMAGE = f"""\
SELECT id, x0, y0, x1, y1, distance
FROM mmidx_pictures, subimage_match(hist, colorhist($1), 0.5, 0.5)  -- $1: a picture file
WHERE error IS NULL ORDER BY distance LIMIT {MATCHES}"""

ORIGINAL = """\
SELECT picture, hash <~> image_hash($1) AS bits
FROM mmidx_views ORDER BY bits LIMIT 1"""

AT_SCALE = """\
SELECT id, h <-> $1 AS distance
FROM crops ORDER BY distance LIMIT 10"""


@cache
def preview(stage: Stage, path: Path) -> Any:
    """The picture as mmidx sees it, reduced; a grey square if it can no longer be read."""
    return thumbnail(stage.db.connection, str(path), "#fff") or Image.new("RGB", (8, 8), "grey")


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


def file_tile(stage: Stage, path: Path, detail: str, window: Sequence[int] = (),
              is_query: bool = False) -> Html:
    picture = preview(stage, path)
    return tile(outlined(picture, window) if window else picture, path.stem, detail, is_query)


def matches(stage: Stage, album: Album, label: str, query: str, parameters: Parameters,
            digits: int = 3, window: Sequence[int] = ()) -> list[Html]:
    """Tiles for a query's rows: an id, perhaps a window, and a distance."""
    tiles, names = [], []
    for number, *cells, distance in (map(str, row) for row in stage.db.run(query, parameters)[1]):
        path = album.paths[int(number)]
        shown = f"{float(distance):.{digits}f}"
        tiles.append(file_tile(stage, path, shown, [int(cell) for cell in cells] or window))
        names.append(f"{path.name} ({shown})")
    terminal.say(f"{label}: {', '.join(names[:4])}", indent=4)
    return tiles


def show(stage: Stage, rows: list[list[Html]]) -> None:
    terminal.say("")
    stage.show(page.gallery(rows, COLUMNS))


def similar(stage: Stage, album: Album, examples: list[int]) -> None:
    stage.heading("Similar pictures")
    stage.paragraph("Level 1 compares the colours of whole pictures. Levels 2 and 3 also compare "
                    "where the colours are, on a grid of 2 x 2 and of 4 x 4 cells. "
                    "$1 is a picture's id, and $2 the level.")
    stage.show_sql(SIMILAR)
    searches = [*((examples[0], level) for level in [1, 2, 3]),
                *((number, 3) for number in examples[1:])]
    show(stage, [[file_tile(stage, album.paths[number], f"level {level}", is_query=True),
                  *matches(stage, album, f"{album.paths[number].name}, level {level}", SIMILAR,
                           [number, level])] for number, level in searches])


def colors(stage: Stage) -> None:
    stage.heading("Pictures with most of a colour")
    connection = stage.db.connection
    queries = {name: search.color_query(connection, color, COLOR_TOLERANCE, MATCHES)
               for name, color in COLORS.items()}
    stage.show_sql(queries["red"])
    rows = []
    for name, query in queries.items():
        found = [(Path(match.path), f"{match.measure:.0%}")
                 for match in search.matches(connection, query)]
        terminal.say(f"{name}: {', '.join(f'{path.name} ({share})' for path, share in found[:4])}",
                     indent=4)
        rows.append([tile(Image.new("RGB", (8, 8), COLORS[name]), name, COLORS[name], True),
                     *(file_tile(stage, path, share) for path, share in found)])
    show(stage, rows)


def regions(stage: Stage, album: Album, examples: list[int]) -> None:
    stage.heading("A region")
    stage.paragraph("Only the four cells in the middle count.")
    stage.show_sql(REGION)
    paths = {number: album.paths[number] for number in examples[-2:]}
    show(stage, [[file_tile(stage, path, "query", CENTER, is_query=True),
                  *matches(stage, album, path.name, REGION, [number], window=CENTER)]
                 for number, path in paths.items()])

    stage.heading("Where a crop came from")
    stage.paragraph("The query is the top right quarter of a picture. The frames show where it "
                    "fits best.")
    stage.show_sql(SUBIMAGE)
    rows = []
    for path in paths.values():
        width, height = preview(stage, path).size
        crop = preview(stage, path).crop([width // 2, 0, width, max(1, height // 2)])
        rows.append([tile(crop, "crop", "query", is_query=True),
                     *matches(stage, album, f"part of {path.name}", SUBIMAGE, [saved(crop, "PNG")],
                              digits=4)])
    show(stage, rows)


def originals(stage: Stage, album: Album, examples: list[int]) -> None:
    stage.heading("The original of a copy")
    stage.paragraph("A small, coarse JPEG copy has nearly the hash of its original. The figures "
                    "are the bits, of 64, that differ.")
    stage.show_sql(ORIGINAL)
    row = []
    for path in (album.paths[number] for number in examples):
        picture = preview(stage, path)
        copy = picture.resize([(2 * length + 2) // 3 for length in picture.size])
        row += [tile(copy, "copy", "query", is_query=True),
                *matches(stage, album, f"copy of {path.name}", ORIGINAL, [saved(copy, quality=40)],
                         digits=0)]
    show(stage, [row])


def duplicates(stage: Stage, album: Album) -> None:
    stage.heading("All groups of copies")
    stage.paragraph("A join finds the pairs, even if one is turned, mirrored or slightly cropped. "
                    "This is the answer of mmidx duplicates.")
    answer = answers.copies(stage.db.connection, search.pairs_query(stage.db.connection))
    stage.show_sql(answer.query)
    stage.paragraph(answer.summary)
    answers.print_text(answer)
    terminal.say("")
    for block in blocks(album.server, answer):
        stage.show(block)


def at_scale(stage: Stage, album: Album) -> None:
    count = stage.scaled(CROPS, at_least=100)
    sources = list(album.paths.values())[::-(-len(album.paths) // CROPPED_PICTURES)]
    random = np.random.default_rng(1)
    each = -(-count // len(sources)) + 1
    crops = [crop_histograms(preview(stage, path).resize((128, 128)), each, random)
             for path in sources]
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
    album = _album.load(stage)
    if not album.paths:
        list_unread(stage, album)
        raise DemoError(f"{album.source} holds no picture that can be read")
    stage.paragraph(f"The table holds {len(album.paths):,} of the files in {album.source}. "
                    "As in mmidx add, the server decodes each once, with image_summary.")

    named = [number for name in EXAMPLES for number, path in album.paths.items()
             if path.name == name]
    spread = list(album.paths)[::-(-len(album.paths) // len(EXAMPLES))]
    examples = named if len(named) == len(EXAMPLES) else spread
    similar(stage, album, examples)
    colors(stage)
    regions(stage, album, examples)
    originals(stage, album, examples)
    at_scale(stage, album)
    duplicates(stage, album)
    list_unread(stage, album)
