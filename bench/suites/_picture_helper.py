"""What it costs to decode in the helper program."""

import ctypes
import ctypes.util
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

from bench.report import duration, size
from bench.run import Bench
from bench.suites._picture_data import load_files, opened, photo_files, saved
from bench.suites._picture_extraction import mosaic

ROUNDS = 11
SMALL_FILES = 50
PHONE_SIZE = (4032, 3024)

# From libheif's header
COLORSPACE_RGB = 1
CHROMA_RGBA = 11


class HeifError(ctypes.Structure):
    _fields_ = [("code", ctypes.c_int), ("subcode", ctypes.c_int), ("message", ctypes.c_char_p)]


class Libheif:
    """The calls that the helper makes, in this process."""

    def __init__(self) -> None:
        self.library = ctypes.CDLL(ctypes.util.find_library("heif"))
        self.library.heif_context_alloc.restype = ctypes.c_void_p
        self.call("heif_init", None)

    def call(self, name: str, *arguments: object) -> None:
        function = getattr(self.library, name)
        function.restype = HeifError
        error = function(*arguments)
        if error.code:
            raise OSError(f"{name}: {error.message.decode()}")

    def seconds(self, files: list[bytes]) -> float:
        started = time.perf_counter()
        for file in files:
            context = ctypes.c_void_p(self.library.heif_context_alloc())
            handle, image = ctypes.c_void_p(), ctypes.c_void_p()
            self.library.heif_context_set_max_decoding_threads(context, 0)
            self.call("heif_context_read_from_memory_without_copy", context, file,
                      ctypes.c_size_t(len(file)), None)
            self.call("heif_context_get_primary_image_handle", context, ctypes.byref(handle))
            self.call("heif_decode_image", handle, ctypes.byref(image), COLORSPACE_RGB, CHROMA_RGBA,
                      None)
            self.library.heif_image_release(image)
            self.library.heif_image_handle_release(handle)
            self.library.heif_context_free(context)
        return time.perf_counter() - started


def heic(picture: Any) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.jpg").write_bytes(saved(picture, quality=95))
        subprocess.run(["heif-enc", "-q", "50", "-p", "preset=ultrafast", "-o", "out.heic",
                        "in.jpg"], cwd=folder, check=True, capture_output=True)
        return Path(folder, "out.heic").read_bytes()


def start_seconds(bench: Bench) -> float:
    """A change of the memory limit makes the next file start a new helper."""
    query = "SELECT image_verify(file) FROM files WHERE id = 0"
    extra = []
    for megabytes in range(1000, 1000 + ROUNDS):
        with bench.db.settings({"mmidx.image_helper_memory": megabytes}):
            extra.append(bench.db.time_statement(query) - bench.db.time_statement(query))
    return statistics.median(extra)


def helper(bench: Bench) -> None:
    """The helper program.

    `image_verify`, which takes every pixel from the helper, against the same calls of libheif made
    within the benchmark's process. The two take turns, and the overhead is the median difference.
    The large picture is a mosaic of the photographs, in one tile.
    """
    photos, libheif = photo_files(bench), Libheif()
    large_picture = opened(mosaic(photos, 1000)).crop((0, 0, *PHONE_SIZE))
    workloads = {"12-megapixel HEIC": [heic(large_picture)],
                 "96 x 96 HEIC": [heic(opened(photo).reduce(4)) for photo in photos[:SMALL_FILES]]}
    rows, figures = [], []
    for name, files in workloads.items():
        load_files(bench, "files", files)
        rounds = [(libheif.seconds(files),
                   bench.db.time_statement("SELECT count(image_verify(file)) FROM files"))
                  for _ in range(ROUNDS)]
        direct, served = (statistics.median(column) / len(files) for column in zip(*rounds))
        overhead = statistics.median(ours - theirs for theirs, ours in rounds) / len(files)
        figures.append((overhead, direct))
        rows.append([name, size(statistics.fmean(map(len, files))), duration(direct),
                     duration(served)])
    (large, decoding), (small, _) = figures
    bench.report.at_most("Overhead for 12 megapixels", 100 * large / decoding, 15, "%")
    bench.report.at_most("Overhead for a small file", 1000 * small, 1, " ms")
    bench.report.table(["Files", "Size of one", "libheif", "`image_verify`"], rows)
    bench.report.text(f"A session's first such file takes {duration(start_seconds(bench))} more, "
                      "to start the helper.")
