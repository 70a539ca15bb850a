"""Scenes by the arrangement of their objects: those of COCO=file.json, or generated ones.

LAYOUT='(person < dog, )' searches for a pattern of the user's own.
"""

import os
from pathlib import Path

import numpy as np

from bench import binary_copy
from cli.boxes.coco import read_coco
from cli.boxes.model import Box, Picture
from cli.terminal import printable
from demo import page
from demo.page import Html, element
from demo.stage import DemoError, Stage

TITLE = "Layout search"
ORDER = 40

SHOWN = 8
COLUMNS = 4
COLOURS = ["#d6492f", "#1f7fd1", "#1f9150", "#a24bcf", "#b07400"]
LONGEST_CAPTION = 18

GENERATED_SIZE = (640.0, 480.0)
# For each label: how common it is, its width and height, and the usual y of its centre.
GENERATED_KINDS = {
    "person": (6, 45, 120, 330), "tree": (3, 100, 170, 240), "car": (3, 140, 60, 370),
    "house": (2, 150, 130, 240), "dog": (2, 60, 42, 400), "bird": (2, 34, 24, 120),
    "cloud": (2, 130, 45, 80), "bench": (1, 90, 42, 380), "bicycle": (1, 75, 52, 370),
    "traffic light": (1, 24, 64, 190), "kite": (1, 42, 50, 110), "plane": (1, 110, 36, 70),
}
GENERATED_PATTERNS = {
    "A bicycle left of a traffic light": "(bicycle < traffic light, )",
    "A dog between two persons, and a kite to their right":
        "(person#1 < dog < person#2 < kite, dog < person#1 < person#2 < kite)",
}


def generated_pictures(count: int) -> list[Picture]:
    random = np.random.default_rng(1)
    weights, widths, heights, levels = np.array(list(GENERATED_KINDS.values()), float).T
    owners = np.repeat(np.arange(count), random.integers(3, 9, count))
    kinds = random.choice(len(weights), len(owners), p=weights / weights.sum())
    scales = random.uniform(0.7, 1.2, len(owners))
    width, height = widths[kinds] * scales, heights[kinds] * scales
    x = random.uniform(width / 2, GENERATED_SIZE[0] - width / 2)
    y = levels[kinds] + random.uniform(-45, 45, len(owners))

    labels = list(GENERATED_KINDS)
    pictures = [Picture(str(number), None, [], GENERATED_SIZE) for number in range(count)]
    for owner, kind, *box in zip(*(a.tolist() for a in (owners, kinds, x, y, width, height))):
        pictures[owner].boxes.append(Box(labels[kind], *box))
    return pictures


def choose_pictures(stage: Stage, file: str | None) -> list[Picture]:
    if not file:
        pictures = generated_pictures(stage.scaled(40_000, at_least=200))
        stage.paragraph(f"{len(pictures):,} generated scenes: random boxes, taken from no real "
                        "picture. To search your own detections, run make demo COCO=file.json.")
        return pictures

    path = Path(file).expanduser()
    pictures = [picture for picture in read_coco(path) if picture.boxes]
    if not pictures:
        raise DemoError(f"{path} holds no boxes")
    stage.paragraph(f"{path.name} has boxes for {len(pictures):,} pictures.")
    return pictures


def load(stage: Stage, pictures: list[Picture]) -> None:
    owners = [number for number, picture in enumerate(pictures) for _ in picture.boxes]
    boxes = [box for picture in pictures for box in picture.boxes]
    stage.execute("CREATE TABLE boxes (picture int, label text, x float8, y float8)")
    stage.load("boxes", {"picture": binary_copy.int4(owners),
                         "label": binary_copy.text(box.label for box in boxes),
                         "x": binary_copy.packed([box.x for box in boxes], ">f8"),
                         "y": binary_copy.packed([box.y for box in boxes], ">f8")})
    stage.execute("CREATE TABLE scenes AS\nSELECT picture, string2d_agg(label, x, y) AS layout\n"
                  "FROM boxes\nGROUP BY picture")
    stage.db.execute("VACUUM ANALYZE scenes")
    stage.create_index("scenes_gin", "scenes USING gin (layout)")


def patterns_in(stage: Stage) -> dict[str, str]:
    """Headings, each with a pattern that some scene has."""
    db = stage.db
    sample = "(SELECT * FROM scenes ORDER BY picture LIMIT 500) sample"
    patterns = {}
    for (key,) in db.execute(
            f"SELECT key FROM {sample}, string2d_keys(layout) WHERE axis = 'x' "
            "AND rank_pairs[1][1] < rank_pairs[1][2] GROUP BY key "
            "ORDER BY cardinality(labels((key || ',')::string2d)) DESC, count(*) DESC, key "
            "LIMIT 1"):
        patterns["One object left of another"] = f"({key}, )"

    # Of the arrangements of each scene's three commonest objects, the one seen most often.
    patterns["An arrangement on both axes"] = db.value(f"""
        WITH objects AS (
            SELECT picture, o.*, count(*) OVER (PARTITION BY label) AS frequency,
                row_number() OVER (PARTITION BY picture, label ORDER BY tag) AS repeat
            FROM {sample}, string2d_objects(layout) o),
        ranked AS (
            SELECT *, row_number() OVER (
                PARTITION BY picture ORDER BY repeat, frequency DESC, label) AS place
            FROM objects),
        parts AS (
            SELECT string2d_agg(label, x_rank, -y_rank) AS part
            FROM ranked WHERE place <= 3 GROUP BY picture)
        SELECT part::text FROM parts GROUP BY part
        ORDER BY cardinality(labels(part)) DESC, count(*) DESC, part LIMIT 1""")
    return patterns


def matched_boxes(stage: Stage, number: int, picture: Picture, pattern: str) -> list[Box]:
    """layout_match() gives ranks, which count distinct centres from the left and the bottom."""
    xs = sorted({box.x for box in picture.boxes})
    ys = sorted({box.y for box in picture.boxes}, reverse=True)
    at = {(box.label, box.x, box.y): box for box in picture.boxes}
    return [at[label, xs[x_rank - 1], ys[y_rank - 1]] for label, x_rank, y_rank in stage.db.execute(
        "SELECT label, x_rank, y_rank FROM scenes, layout_match(layout, %s) WHERE picture = %s",
        pattern, number)]


def drawing(picture: Picture, matched: list[Box]) -> Html:
    width, height = picture.size or (max(box.x + box.width / 2 for box in picture.boxes),
                                     max(box.y + box.height / 2 for box in picture.boxes))
    unit = max(width, height) / 100
    labels = sorted({box.label for box in matched})

    def outline(box: Box, **style: object) -> Html:
        return element("rect", element("title", box.label), x=f"{box.x - box.width / 2:g}",
                       y=f"{box.y - box.height / 2:g}", width=f"{box.width:g}",
                       height=f"{box.height:g}", **style)

    shapes = [element("rect", width=width, height=height, style="fill: var(--card)"),
              *(outline(box, fill="none", stroke="#8a94a3", stroke_width=unit / 4)
                for box in picture.boxes if box not in matched)]
    captions = []
    for box in matched:
        colour = COLOURS[labels.index(box.label) % len(COLOURS)]
        shapes += [outline(box, fill=colour, fill_opacity=0.14, stroke=colour,
                           stroke_width=unit * 0.7),
                   element("circle", cx=box.x, cy=box.y, r=unit, fill=colour)]
        text = box.label[:LONGEST_CAPTION]
        margin = len(text) * 1.7 * unit
        captions.append(element(
            "text", text, x=min(max(box.x, margin), width - margin),
            y=max(box.y - box.height / 2 - 1.5 * unit, 5 * unit), text_anchor="middle",
            fill=colour, font_size=5 * unit, font_weight=600, stroke_width=unit,
            style="stroke: var(--card); paint-order: stroke"))
    view = f"{-2 * unit:g} {-2 * unit:g} {width + 4 * unit:g} {height + 4 * unit:g}"
    return element("svg", *shapes, *captions, viewBox=view, role="img",
                   aria_label=", ".join(labels))


def search(stage: Stage, pictures: list[Picture], pattern: str) -> None:
    stage.paragraph(f"The pattern $1 is {pattern}: left to right, then bottom to top.")
    [answer] = stage.compare("SELECT picture FROM scenes WHERE layout @> $1", [(pattern,)],
                             index="scenes_gin")
    numbers = sorted(int(str(number)) for number, in answer)
    stage.paragraph(f"Scenes that match: {len(numbers):,}.")
    if not numbers:
        return
    stage.show(element("p", "The first of them, with the boxes that matched in colour. "
                            "A dot marks the centre, which is what is compared."))
    tiles = []
    for number in numbers[:SHOWN]:
        picture = pictures[number]
        tiles.append(page.tile(drawing(picture, matched_boxes(stage, number, picture, pattern)),
                               picture.file_name or f"scene {picture.name}",
                               f"{len(picture.boxes)} objects"))
    stage.show(page.gallery([tiles], columns=COLUMNS))


def run(stage: Stage) -> None:
    file, own = os.environ.get("COCO"), os.environ.get("LAYOUT")
    if own:
        own = stage.db.value("SELECT %s::string2d::text", printable(own))
    pictures = choose_pictures(stage, file)
    load(stage, pictures)
    patterns = {"Your pattern": own} if own else patterns_in(stage) if file else GENERATED_PATTERNS
    for heading, pattern in patterns.items():
        stage.heading(heading)
        search(stage, pictures, pattern)
