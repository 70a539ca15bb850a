"""The time and memory that the features of a picture take."""

import io
import statistics
import time

import psycopg
from PIL import Image

from bench.report import duration, size, times
from bench.run import Bench
from bench.suites._picture_data import load_files, opened, photo_files, saved

FEATURES = ["colorhist", "image_average", "image_hash"]
COMBINED = ["image_features", "image_summary"]
DECODING = "image_verify"
ROUNDS = 11
CONVERTED_PHOTOS = 30
LARGE_SIZE = (6000, 4000)


def mosaic(photos: list[bytes], step: int) -> bytes:
    """A 24-megapixel baseline JPEG of photographs, each enlarged to step pixels a side."""
    canvas = Image.new("RGB", LARGE_SIZE)
    places = [(x, y) for y in range(0, canvas.height, step) for x in range(0, canvas.width, step)]
    for photo, place in zip(photos, places):
        canvas.paste(opened(photo).resize((step, step)), place)
    return saved(canvas, quality=90)


def pillow_seconds(files: list[bytes]) -> float:
    started = time.perf_counter()
    for file in files:
        Image.open(io.BytesIO(file)).load()
    return time.perf_counter() - started


def seconds_a_file(bench: Bench, files: list[bytes]) -> dict[str, float]:
    load_files(bench, "files", files)
    rounds = [{function: bench.db.time_statement(f"SELECT count({function}(file)) FROM files")
               for function in [DECODING, *FEATURES, *COMBINED]}
              | {"Pillow": pillow_seconds(files)}
              for _ in range(ROUNDS)]
    return {name: statistics.median(seconds[name] for seconds in rounds) / len(files)
            for name in rounds[0]}


def peak_growth(bench: Bench, function: str) -> int:
    """Bytes by which reading the table's one file raises a new backend's peak resident memory."""
    peak = (r"SELECT substring(pg_read_file('/proc/self/status') FROM 'VmHWM:\s*(\d+)')::bigint"
            " * 1024")
    with psycopg.connect(dbname=bench.db.connection.info.dbname, options="-c jit=off") as fresh:
        [[before]] = fresh.execute(peak)
        fresh.execute(f"SELECT {function}(file) FROM files")
        [[after]] = fresh.execute(peak)
    return int(after - before)


def extraction(bench: Bench) -> None:
    """Extraction.

    Decoding alone is `image_verify`, which runs the same decoder and discards the pixels.
    Pillow's time to decode is a check on that. The photographs have 384 x 384 pixels; the large
    pictures are mosaics of them. Memory is the growth of a new backend's peak, the file included.
    """
    photos = photo_files(bench)
    some = [opened(photo) for photo in photos[:CONVERTED_PHOTOS]]
    workloads = {"JPEG photographs": photos[:bench.scaled(len(photos))],
                 **{f"{name} photographs": [saved(photo, name) for photo in some]
                    for name in ["PNG", "WebP", "GIF"]},
                 "24-megapixel JPEG, enlarged 5 times": [mosaic(photos, 2000)],
                 "24-megapixel JPEG, detailed": [mosaic(photos, 400)]}
    measured = {name: seconds_a_file(bench, files) for name, files in workloads.items()}
    functions = FEATURES + COMBINED

    for function in FEATURES:
        bench.report.at_most(f"`{function}` against decoding, at worst",
                             max(row[function] / row[DECODING] for row in measured.values()), 1.3)
    bench.report.at_most("`image_features` against decoding, at worst", max(
        row["image_features"] / row[DECODING] for row in measured.values()), 1.4)
    bench.report.at_most("Memory for the detailed 24-megapixel JPEG",
                         max(peak_growth(bench, name) for name in functions) / 2**20, 50, " MB")
    bench.report.table(
        ["Files", "Size of one", "Pillow", "Decoding alone", *(f"`{name}`" for name in functions)],
        [[kind, size(statistics.fmean(map(len, workloads[kind]))), duration(row["Pillow"]),
          duration(row[DECODING]), *(times(row[name] / row[DECODING]) for name in functions)]
         for kind, row in measured.items()])
