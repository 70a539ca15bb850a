"""Several features from one decode, turned copies, palettes, thumbnails and their options."""

import numpy as np
import pytest
from large_pictures import gif_screen
from PIL import Image, ImageOps
from picture_oracle import STORED, dct_margins, decode, encode, parse_color, scene, turned_file
from psycopg import errors
from psycopg.rows import namedtuple_row

RELEASED = """
    SELECT format, width, height, image_average(f), colorhist(f, %s), image_hash(f), NULL
    FROM (SELECT %b AS f) file, image_verify(f)"""


def call(conn, function, file, options=""):
    return conn.cursor(row_factory=namedtuple_row).execute(
        f"SELECT * FROM {function}(%b{options and ', '}{options})", [file]).fetchone()


def elements(array):
    return array.strip("{}").split(",")


def palette(conn, file, options="8"):
    return [(tuple(parse_color(color)), share) for color, share in conn.execute(
        f"SELECT * FROM image_palette(%b, {options})", [file])]


def detailed(width, height, seed=1):
    """A scene with grain, so that no edge of it is flat."""
    grain = np.random.default_rng(seed).integers(-40, 40, (height, width, 1))
    return np.clip(scene(width, height, seed) + grain, 0, 255).astype(np.uint8)


def framed(rgb, border, color):
    return np.asarray(ImageOps.expand(Image.fromarray(rgb), border, color))


def test_features_are_those_of_the_single_functions(conn):
    for levels, file_format in enumerate(["JPEG", "PNG", "WEBP", "GIF"], 1):
        file = turned_file(scene(97, 61), 6, file_format)
        assert call(conn, "image_features", file, str(levels)) == conn.execute(
            RELEASED, [levels, file]).fetchone()
    assert set(call(conn, "image_features", None)) == {None}


@pytest.mark.parametrize("function", ["image_features", "image_summary"])
def test_a_bad_file_is_reported_in_its_row(conn, function):
    good = encode(scene(40, 30), "JPEG")
    files = {good: ("JPEG", None), good[:-200]: ("JPEG", "JPEG picture is truncated"),
             b"": (None, "picture file is empty"),
             b"%PDF-1.4": ("PDF", "PDF pictures are not supported"),
             b"GIF89a\xff\xff\xff\xff": (
                 "GIF", "GIF picture of 65535 x 65535 pixels is too large")}
    conn.execute("CREATE TABLE files (file bytea) WITH (parallel_workers = 2)")
    conn.cursor().executemany("INSERT INTO files VALUES (%b)", [[file] for file in files] * 20)
    conn.execute("SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; "
                 "SET parallel_leader_participation = off; SET jit = off")
    query = f"SELECT file, format, error, width, hist FROM files, {function}(file)"
    assert "Gather" in str(conn.execute(f"EXPLAIN {query}").fetchall())
    rows = conn.execute(query).fetchall()
    assert len(rows) == 100
    for file, file_format, error, width, hist in rows:
        assert (file_format, error) == files[file]
        assert (width is None) == (hist is None) == (error is not None)


def test_a_cancel_or_a_bad_argument_is_still_raised(conn):
    file = gif_screen(16000, 16000)
    for function, argument in [("image_features", 5), ("image_summary", 0), ("image_palette", 257),
                               ("image_thumbnail", 1025)]:
        with pytest.raises(errors.InvalidParameterValue, match=f"not {argument}"):
            call(conn, function, file, str(argument))
    conn.execute("SET statement_timeout = 10")
    with pytest.raises(errors.QueryCanceled):
        conn.execute("SELECT error FROM image_features(%b)", [file])


def test_a_passing_error_cannot_get_into_an_index(conn):
    conn.execute("CREATE TABLE indexed (file bytea)")
    for function in "image_features", "image_summary":
        with pytest.raises(errors.InvalidObjectDefinition, match="IMMUTABLE"):
            conn.execute(f"CREATE INDEX ON indexed ((({function}(file)).width))")


def test_background(conn):
    alpha = scene(60, 50, seed=3)[..., :1]
    rgb, background = scene(60, 50), np.array([10, 200, 90])
    shown = np.rint((rgb * 1.0 * alpha + background * (255.0 - alpha)) / 255).astype(np.uint8)
    expected = call(conn, "image_features", encode(shown, "PNG"))[1:]
    for file in [encode(np.dstack([rgb, alpha]), "PNG"),
                 encode(np.dstack([rgb, alpha]), "WEBP", lossless=True, exact=True)]:
        assert call(conn, "image_features", file, "background => '(10,200,90)'")[1:] == expected
    clear = encode(Image.new("P", (4, 4)), "GIF", transparency=0)
    assert call(conn, "image_features", clear, "background => '#123'").average == "(17,34,51)"


def test_white_icons_are_told_apart_on_a_dark_background(conn):
    icons = [encode(np.dstack([np.full((32, 32, 3), 255, np.uint8), scene(32, 32, seed)[..., 0]]),
                    "PNG") for seed in range(20)]
    assert len({call(conn, "image_features", icon).hash for icon in icons}) == 1
    assert len({call(conn, "image_features", icon, "background => '#000'").hash
                for icon in icons}) == len(icons)


def test_trim(conn):
    trim = '"trim" => true'
    rgb = detailed(90, 70)
    expected = call(conn, "image_features", encode(rgb, "PNG"))
    for picture in [rgb, framed(rgb, (0, 20), "black"), framed(rgb, (1, 2, 3, 0), "red"),
                    framed(framed(rgb, (9, 0), "white"), (0, 5), "black")]:
        for orientation in 1, 7:
            assert call(conn, "image_features", turned_file(picture, orientation), trim) == expected
    boxed = encode(framed(rgb, (0, 21), "black"), "JPEG", quality=85)
    found = call(conn, "image_features", boxed, trim)
    assert found.width == 90 and 70 <= found.height <= 74  # JPEG smears colour into the bars
    assert elements(call(conn, "image_hashes", boxed, trim)[0])[0] == found.hash
    assert sum(share for color, share in palette(conn, boxed, trim) if max(color) < 10) < 0.06

    for flat in [Image.new("RGB", (9, 7), "blue"), np.uint8([[0, 0, 255]]), np.uint8([[7]])]:
        file = encode(flat, "PNG")
        assert call(conn, "image_features", file, trim) == call(conn, "image_features", file)
    assert call(conn, "image_features", boxed[:-99], trim).error == "JPEG picture is truncated"


def test_hashes_are_those_of_the_turned_pictures(conn):
    for rgb in scene(123, 77), scene(5, 3), np.zeros((4, 4, 3), np.uint8):
        hashes = elements(call(conn, "image_hashes", turned_file(rgb, 8))[0])
        inverse = {6: 8, 8: 6}
        assert hashes == [call(conn, "image_hash", encode(STORED[inverse.get(n, n)](rgb), "PNG"))[0]
                          for n in range(1, 9)]


def test_turned_copies_are_found_through_the_index(conn):
    conn.execute("CREATE TABLE photos (id int, hash bitsignature(64)); "
                 "CREATE INDEX ON photos USING quickfilter (hash); SET enable_seqscan = off")
    conn.cursor().executemany("INSERT INTO photos VALUES (%s, image_hash(%b))",
                              [(seed, encode(scene(64, 48, seed), "PNG")) for seed in range(30)])
    query = ("SELECT DISTINCT id FROM unnest(image_hashes(%b)) turned "
             "JOIN photos ON hamming_within(hash, turned, 6)")
    for seed, store in STORED.items():
        copy = encode(store(scene(64, 48, seed)), "JPEG")
        assert "photos_hash_idx" in str(conn.execute(f"EXPLAIN {query}", [copy]).fetchall())
        assert conn.execute(query, [copy]).fetchall() == [(seed,)]


def test_a_palette_of_flat_colours_is_exact(conn):
    rgb = np.zeros((10, 10, 3), np.uint8)
    rgb[:5], rgb[5:8], rgb[8, :1] = (200, 30, 40), (63, 64, 65), (255, 255, 255)
    file = encode(rgb, "PNG")
    assert palette(conn, file) == [((200, 30, 40), 0.5), ((63, 64, 65), 0.3), ((0, 0, 0), 0.19),
                                   ((255, 255, 255), 0.01)]
    [(color, share)] = palette(conn, file, "1")
    assert share == 1 and color == pytest.approx(rgb.mean(axis=(0, 1)))

    speckled = np.random.default_rng(1).integers(127, 129, (40, 40, 3), dtype=np.uint8)
    assert [share for _, share in palette(conn, encode(speckled, "PNG"))] == [1]


def test_a_palette_fits_a_scene(conn):
    rgb = scene(120, 90)
    pixels = rgb.reshape(-1, 1, 3).astype(float)
    for count in 2, 8, 32, 256:
        colors, shares = map(np.array, zip(*palette(conn, encode(rgb, "PNG"), str(count))))
        assert 0.9 * count <= len(shares) <= count and list(shares) == sorted(shares, reverse=True)
        assert shares.sum() == pytest.approx(1)
        assert shares @ colors == pytest.approx(rgb.mean(axis=(0, 1)))
        median_cut = np.asarray(Image.fromarray(rgb).quantize(count).convert("RGB"))
        assert (((pixels - colors) ** 2).sum(axis=2).min(axis=1).mean()
                <= 1.05 * ((median_cut - 1.0 * rgb) ** 2).sum(axis=2).mean())
    assert palette(conn, encode(rgb, "PNG")) == palette(conn, encode(rgb[::-1], "PNG"))


def test_summary(conn):
    def bits_differ(a, b):
        return sum(x != y for x, y in zip(a, b, strict=True))

    rgb = np.asarray(Image.fromarray(detailed(40, 30)).resize((800, 608)))
    file = turned_file(rgb, 6, "JPEG")
    summary = call(conn, "image_summary", file)
    hashes, details = elements(summary.hashes), elements(summary.details)
    assert summary[:4] == ("JPEG", 800, 608, call(conn, "colorhist", file)[0])
    assert len(hashes) == len(details) == 16
    assert hashes[:8] == elements(call(conn, "image_hashes", file)[0])
    margins = dct_margins(decode(file), 16)
    clear = np.abs(margins) > 0.005
    assert clear.mean() > 0.8
    assert np.array_equal((np.array(list(details[0])) == "1")[clear], (margins > 0)[clear])

    center = call(conn, "image_hash", encode(rgb[19:-19, 25:-25], "JPEG"))[0]
    assert bits_differ(hashes[8], center) <= 2 < bits_differ(hashes[0], center)

    boxed = call(conn, "image_summary", turned_file(framed(rgb, (0, 100), "black"), 5, "JPEG"))
    for within, whole in zip(elements(boxed.details)[16:], details[:8], strict=True):
        assert bits_differ(within, whole) < 40
    assert boxed.shares[0] == pytest.approx(200 / 808, abs=0.02) and len(boxed.shares) == 32
    assert parse_color(boxed.palette.split('"')[1]).max() < 3


def test_thumbnail(conn):
    for width, height, side, size in [(120, 80, 30, (30, 20)), (9, 7, 192, (9, 7)),
                                      (1, 900, 9, (1, 9)), (700, 1300, 50, (27, 50))]:
        rgb = scene(width, height)
        for orientation in 1, 7:
            small = call(conn, "image_thumbnail", turned_file(rgb, orientation), str(side))
            assert small[:2] == size
            expected = np.asarray(Image.fromarray(rgb).resize(size, Image.Resampling.BOX), int)
            assert np.abs(np.frombuffer(small.rgb, np.uint8) - expected.ravel()).max() <= 3


def test_perceptual_colours(conn):
    def oklab(color):
        return conn.execute("SELECT oklab(%s)::real[]", [color]).fetchone()[0]

    # sRGB's red, in CSS Color 4's conversion
    assert oklab("#f00") == pytest.approx([0.627955, 0.224863, 0.125846], abs=1e-6)
    assert (oklab("#fff"), oklab("#000")) == ([1, 0, 0], [0, 0, 0])
    assert conn.execute("SELECT ciede2000('#000', '#fff'), ciede2000('#c01', '#c01')").fetchone() \
        == pytest.approx((100, 0))
