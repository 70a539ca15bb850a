"""Each limit holds at its value and is refused one past it, in bounded memory and time."""

import re
import struct
import subprocess
from pathlib import Path

import psycopg
import pytest
from PIL import Image
from psycopg import errors

from cluster import AS_SERVER_USER
from large_pictures import (black_png, black_tiff, empty_bmp, gif_screen, jxl_header, lossless_webp,
                            progressive_jpeg)
from picture_oracle import encode, scene
from picture_writers import avif, heic, jxl
from stored_data import copy_in

MEMORY_CAP = 128 * 2**20
TIME_CAP = "60s"

pytestmark = pytest.mark.skipif(not Path("/proc/self/status").exists(), reason="needs Linux")


@pytest.fixture
def capped(conn):
    """A connection whose backend cannot grow by more than MEMORY_CAP."""
    conn.execute(f"SET jit = off; SET statement_timeout = '{TIME_CAP}'")
    pid = conn.info.backend_pid
    used = 1024 * int(re.search(r"VmData:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1])
    subprocess.run(["prlimit", f"--pid={pid}", f"--data={used + MEMORY_CAP}"], check=True,
                   **AS_SERVER_USER)
    return conn


def value(conn, expression, *parameters):
    return conn.execute(f"SELECT {expression}", parameters or None).fetchone()[0]


def assert_refused(conn, statement, *parameters):
    with pytest.raises(psycopg.Error) as caught:
        conn.execute(statement, parameters or None)
    assert re.match("22|54000", caught.value.sqlstate), (statement, caught.value)


def test_the_memory_cap_holds(capped):
    with pytest.raises(errors.OutOfMemory):
        value(capped, f"length(repeat('x', {2 * MEMORY_CAP}))")


PIXELS = "colorhist_from_pixels('abc', 1, 1, {})"
LABELS = "string_agg('a' || i, '<')"

# An expression that gives back N, with the least and the greatest N.
RANGES = [(expression, 1, 16384) for expression in [
    "length(repeat('1', N)::bitsignature)",
    "length(repeat('1', N)::varbit::bitsignature)",
    "length(repeat('1', N)::bitsignature(N))",
    "length(bitsignature_from_positions('{0}', N))",
    "bit_count(superimpose('{a}', N, N))",
    "bit_count(superimpose('{a}', 16384, N))",
    "length(superimpose_text('word', N, 1))",
]] + [(expression, 1, 16000) for expression in [
    "hbivec_dims(array_fill(1, ARRAY[N])::text::hbivec)",
    *(f"hbivec_dims(array_fill(1::{element}, ARRAY[N])::hbivec)"
      for element in ("int", "real", "float8", "numeric")),
    "hbivec_dims(array_fill(1, ARRAY[N])::hbivec(N))",
]] + [
    ("length(bitsignature_from_hex(repeat('f', N))) / 4", 1, 4096),
    ("length(repeat('a', N)::bytea::bitsignature) / 8", 1, 2048),
    ("(bitsignature_positions(bitsignature_from_positions(ARRAY[N], 16384)))[1]", 0, 16383),
    ("(((N)::numeric::bitsignature::bigint)::numeric + 2.0 ^ 64) % (2.0 ^ 64)", 0, 2**64 - 1),
    ("hbivec_dims(array_fill(1, ARRAY[N - 1])::hbivec || '[1]'::hbivec)", 2, 16000),
    ("red(rgbavg(N, 0, 0))", 0, 255),
    ("green('(0, N, 0)'::rgbavg)", 0, 255),
    ("blue(ARRAY[0, 0, N]::real[]::rgbavg)", 0, 255),
    (f"hist_levels({PIXELS.format('N')})", 1, 4),
    (f"hist_levels(colorhist('\\x{gif_screen(1, 1).hex()}'::bytea, N))", 1, 4),
    (f"hist_levels(hist_level({PIXELS.format(4)}, N))", 1, 4),
    (f"N + hist_distance({PIXELS.format(4)}, {PIXELS.format(4)}, N)", 1, 4),
    (f"N * hist_levels(hist_region({PIXELS.format(4)}, N, N, N, N))", 0, 7),
    ("array_position(ARRAY(SELECT unnest(hist_shares('[{N:1}]'))), 1) - 1", 0, 63),
    ("N * hist_levels(colorhist_from_pixels(repeat('abc', N)::bytea, N, 1, 1))", 1, 1_000_000),
    ("N * hist_levels(colorhist_from_pixels(repeat('abc', N)::bytea, 1, N, 1))", 1, 1_000_000),
    (f"cardinality(labels(({LABELS} || ',' || {LABELS})::string2d)) FROM generate_series(1, N) i",
     None, 1000),
    ("cardinality(labels(string2d_agg('a' || i, i, -i))) FROM generate_series(1, N) i", None, 1000),
    ("N * layout_matches('(a, a)', '(a, a)', N)::int", 0, 2),
    ("substring('(a#N,)'::string2d::text FROM '[0-9]+')::int", 0, 999_999_999),
]


def test_values(capped):
    for expression, least, most in RANGES:
        for limit, step in [(most, 1)] if least is None else [(least, -1), (most, 1)]:
            at, past = (re.sub(r"\bN\b", str(n), expression) for n in (limit, limit + step))
            assert value(capped, at) == limit, at
            assert_refused(capped, f"SELECT {past}")


def test_sizes_are_refused_before_they_are_allocated(capped):
    most = 2**31 - 1
    for expression in [f"bitsignature_from_positions('{{0}}', {most})",
                       f"bitsignature_from_hex('f', {most})", f"superimpose('{{a}}', {most}, 1)",
                       f"colorhist_from_pixels('abc', {most}, {most})",
                       "colorhist_from_pixels('abc', 1000000, 1000000)",
                       "('[' || repeat('1,', 5000000) || '1]')::hbivec",
                       "(repeat('a<', 5000000) || 'a,')::string2d",
                       "('[' || repeat('{1:1},', 2000000) || ']')::colorhist",
                       "string2d_agg('a', i, i) FROM (SELECT generate_series(1, 1000000000)) s(i)"]:
        assert_refused(capped, f"SELECT {expression}")


@pytest.mark.parametrize("column, limit, pack", [
    ("bitsignature", 16384, lambda n: struct.pack(">i", n) + bytes((n + 7) // 8)),
    ("hbivec", 16000, lambda n: struct.pack(">HH", n, 0) + bytes(4 * n)),
    ("rgbavg", 255, lambda n: struct.pack(">3f", 0, 0, n)),
    ("colorhist", 4, lambda n: bytes([n]) + struct.pack(">QI", 1, 4096000 >> 2 * n) * 4**(n - 1)),
    ("string2d", 1000, lambda n: b"\1(" + b" < ".join([b"a"] * n) + b", )")])
def test_binary_values(capped, column, limit, pack):
    def load(field):
        header = b"PGCOPY\n\xff\r\n\0" + struct.pack(">8xhi", 1, len(field))
        copy_in(capped, "t", "binary", header + field + b"\xff\xff")

    capped.execute(f"CREATE TABLE t (v {column})")
    load(pack(limit))
    with pytest.raises((psycopg.DataError, errors.ProgramLimitExceeded)):
        load(pack(limit + 1))
    assert value(capped, f"array_agg({column}_send(v)) FROM t") == [pack(limit)]


def test_pictures(capped):
    size = "ARRAY[width, height] FROM image_verify(%b)"
    for make in black_png, gif_screen, empty_bmp, black_tiff:
        assert value(capped, size, make(16000, 16000)) == [16000, 16000]
    assert value(capped, "hist_levels(colorhist(%b))", gif_screen(16000, 16000)) == 3
    for make in black_png, empty_bmp, black_tiff:
        assert value(capped, size, make(1_000_000, 1)) == [1_000_000, 1]
    assert value(capped, size, progressive_jpeg(8, 8, scans=500)) == [8, 8]
    for file in [gif_screen(16000, 16001), black_png(1_000_001, 1), progressive_jpeg(8, 8, 501),
                 *(make(*past) for make in (empty_bmp, black_tiff, jxl_header)
                   for past in [(16000, 16001), (1_000_001, 1)])]:
        with pytest.raises(errors.ProgramLimitExceeded):
            value(capped, size, file)

    capped.execute("SET mmidx.max_image_pixels = 255999999")
    with pytest.raises(errors.ProgramLimitExceeded, match="16000 x 16000"):
        value(capped, size, gif_screen(16000, 16000))


def test_pictures_that_outgrow_memory(capped):
    for file in [progressive_jpeg(16000, 16000, 2), lossless_webp(16000, 16000),
                 lossless_webp(5000, 5000), black_tiff(16000, 16000, rows=16000),
                 jxl_header(16000, 16000)]:
        with pytest.raises(errors.OutOfMemory):
            value(capped, "colorhist(%b)", file)


def test_the_pixel_limit_in_the_helper(capped):
    for convert in heic, avif, jxl:
        file = convert(encode(scene(80, 64), "PNG"))
        capped.execute(f"SET mmidx.max_image_pixels = {80 * 64}")
        assert value(capped, "width FROM image_verify(%b)", file) == 80
        capped.execute(f"SET mmidx.max_image_pixels = {80 * 64 - 1}")
        with pytest.raises(errors.ProgramLimitExceeded, match="80 x 64"):
            value(capped, "image_verify(%b)", file)


def test_the_memory_limit_of_the_helper(conn):
    png = encode(Image.new("L", (3000, 3000)), "PNG")
    for file in [black_tiff(3000, 3000, rows=3000), lossless_webp(5001, 5001, (1, 2, 3)), heic(png),
                 jxl(png, "-e", "1", "-d", "0")]:
        conn.execute("SET mmidx.image_helper_memory = '32MB'")
        with pytest.raises(errors.OutOfMemory, match="image_helper_memory, is 32 MB"):
            value(conn, "image_verify(%b)", file)
        assert "out of memory" in value(conn, "error FROM image_features(%b)", file)
        conn.execute("RESET mmidx.image_helper_memory")
        assert value(conn, "width FROM image_verify(%b)", file) >= 3000


WIDEST = {
    "bitsignature": ("repeat(md5(i::text), 128)::bitsignature", "v @> {}"),
    "hbivec": ("(SELECT array_agg(sin(i * d)) FROM generate_series(1, 16000) d)::hbivec",
               "l2_within(v, {}, 0)"),
    "rgbavg": ("rgbavg(255, 255, 256 - i)", "color_within(v, {}, 0)"),
    "colorhist": ("(SELECT colorhist_from_pixels(string_agg(sha384(int4send(i * 999 + d)), ''), "
                  "128, 64, 4) FROM generate_series(1, 512) d)", "hist_within(v, {}, 0)"),
    "string2d": ("(SELECT string2d_agg('a' || d, d, sin(i * d)) FROM generate_series(1, 1000) d)",
                 "v @>= {}"),
}

# Indexes for each type, with the least and the greatest N if they have an option.
INDEXES = {
    "bitsignature": [("gist (v)",), ("quickfilter (v) WITH (fillfactor = N)", 10, 100),
                     ("quickfilter (v) WITH (bucket_capacity = N)", 1, 32767),
                     ("hrgraph (v) WITH (graph_bits = N)", 1, 20)],
    "hbivec": [("gist (v)",), ("hbi (v)",), ("hbi (v) WITH (filter = bitmap, bitmaps = N)", 1, 64),
               ("hbi (v) WITH (filter = va, va_bits = N)", 1, 8)],
    "rgbavg": [("gist (v)",), ("spgist (v)",),
               *((f"hash3d (v) WITH ({channel}_depth = N)", 0, 8)
                 for channel in ("red", "green", "blue")),
               ("hash3d (v) WITH (red_depth = 8, green_depth = 7, blue_depth = N)", 0, 1),
               ("hash3d (v) WITH (merge_threshold = N)", 0, 100),
               ("hash3d (v) WITH (bucket_capacity = N)", 1, 2**31 - 1)],
    "colorhist": [("hash3d (v)",), ("hbi (v)",)],
    "string2d": [("gin (v)",), ("gist (v string2d_ops (siglen = N))", 4, 1024)],
}


@pytest.mark.parametrize("column", INDEXES)
def test_index_options_on_the_widest_values(capped, column):
    expression, condition = WIDEST[column]
    query = f"SELECT i FROM t WHERE {condition.format('(SELECT v FROM source WHERE i = 7)')}"
    capped.execute(f"CREATE TABLE source AS SELECT i, {expression} AS v "
                   "FROM generate_series(1, 8) i; "
                   "CREATE TABLE t AS SELECT * FROM source WHERE i <= 4; SET enable_seqscan = off")
    for definition, *limits in INDEXES[column]:
        create = f"CREATE INDEX i ON t USING {definition}"
        for limit, step in zip(limits, (-1, 1)):
            assert_refused(capped, create.replace("= N", f"= {limit + step}"))
        for limit in limits or [None]:
            with capped.transaction(force_rollback=True):
                capped.execute(create.replace("= N", f"= {limit}"))
                capped.execute("INSERT INTO t SELECT * FROM source WHERE i > 4")
                assert "Index" in str(capped.execute(f"EXPLAIN {query}").fetchall()), definition
                assert capped.execute(query).fetchall() == [(7,)], (definition, limit)
                if "gi" not in definition:
                    capped.execute("SELECT mmidx_check('i', true)")
