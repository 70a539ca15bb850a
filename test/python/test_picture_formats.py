"""HEIC, AVIF, JPEG XL, TIFF and BMP, and colour profiles in every format."""

import struct

import numpy as np
import picture_writers as write
import pytest
from PIL import Image
from picture_oracle import STORED, check_features, decode, encode, refusal, scene, turned_file

WIDTH, HEIGHT = 70, 66
RGB = scene(WIDTH, HEIGHT)
ALPHA = scene(WIDTH, HEIGHT, seed=3)[..., :1]
RGBA = np.dstack([RGB, ALPHA])
OVER_WHITE = decode(encode(RGBA, "PNG"))
GREY = RGB[..., :1]


def pixels(conn, file, srgb=False):
    width, height, rgb = conn.execute(
        "SELECT * FROM image_thumbnail(%b, 1024, srgb => %s)", [file, srgb]).fetchone()
    return np.frombuffer(rgb, np.uint8).reshape(height, width, 3)


def error(conn, file, expected, srgb=False):
    """The mean difference of a channel from the expected pixels."""
    seen = pixels(conn, file, srgb)
    assert seen.shape[:2] == expected.shape[:2]
    return np.abs(seen.astype(int) - expected).mean()


@pytest.mark.parametrize("name, convert, deep", [
    ("HEIC", write.heic, ["-b", "10"]), ("AVIF", write.avif, ["-b", "12"]),
    ("JPEG XL", write.jxl, [])])
def test_lossy_formats(conn, name, convert, deep):
    file = convert(encode(RGB, "PNG"))
    assert conn.execute("SELECT * FROM image_verify(%b)", [file]).fetchone() == (
        name, WIDTH, HEIGHT)
    check_features(conn, file, pixels(conn, file))
    assert error(conn, file, RGB) < 4
    assert error(conn, convert(encode(RGBA, "PNG")), OVER_WHITE) < 4
    assert error(conn, convert(write.deep_png(RGB), *deep), RGB) < 4
    assert error(conn, convert(encode(GREY[..., 0], "PNG")), GREY) < 4

    assert error(conn, file + b"\0\0\0\x10mpvd" + bytes(8), RGB) < 4
    assert refusal(conn, file[:-300] + bytes(300)).sqlstate == "22P03"
    for size in range(12, len(file), 23):
        assert refusal(conn, file[:size]).message_primary == f"{name} picture is truncated", size


def test_orientations(conn):
    # The box that gives the channels' depths makes way for one of quarter turns, anticlockwise.
    for convert in write.heic, write.avif:
        file = convert(encode(RGB[:64, :64], "PNG"))
        for turns in 1, 2, 3:
            turned = file.replace(b"pixi\0", b"irot" + bytes([turns]))
            assert error(conn, turned, np.rot90(RGB[:64, :64], turns)) < 4
    for orientation in 2, 6, 7:
        assert error(conn, write.jxl(turned_file(RGB, orientation, "JPEG", quality=98)), RGB) < 4


def test_lossless_and_animated_jxl(conn):
    check_features(conn, write.jxl(encode(RGBA, "PNG"), "-d", "0"), OVER_WHITE)
    animation = encode(RGB, "PNG", save_all=True, append_images=[Image.fromarray(RGB[::-1])],
                       duration=100)
    check_features(conn, write.jxl(animation, "-d", "0", "--container=1"), RGB)


def test_tiffs_of_pillow(conn):
    picture = Image.fromarray(RGB)
    for mode, compression in [("RGB", None), ("RGB", "tiff_lzw"), ("RGBA", "tiff_adobe_deflate"),
                              ("RGB", "jpeg"), ("L", "packbits"), ("LA", None), ("P", "tiff_lzw"),
                              ("1", "group4"), ("CMYK", None)]:
        source = Image.fromarray(RGBA) if "A" in mode else picture
        check_features(conn, encode(source.convert(mode), "TIFF", compression=compression))
    assert error(conn, encode(picture.convert("YCbCr"), "TIFF", compression="jpeg"), RGB) < 4
    check_features(conn, encode(picture, "TIFF", save_all=True, append_images=[picture.rotate(9)]))


def test_tiff_layouts_and_depths(conn):
    for block in None, 16:
        for planes in False, True:
            for samples, order in [(RGBA, "<"), (RGBA.astype(np.uint16) * 257, ">"),
                                   (RGBA.astype(np.float32) / 255, "<")]:
                file = write.tiff(samples, 2, block, planes, order, t338=[2])
                assert error(conn, file, OVER_WHITE) == 0
    assert error(conn, write.tiff(RGBA, 2, t338=[0]), RGB) == 0
    assert error(conn, write.tiff(~GREY.astype(np.uint16) << 8, 0), GREY) == 0
    premultiplied = np.dstack([np.rint(RGB * (ALPHA / 255)).astype(np.uint8), ALPHA])
    assert error(conn, write.tiff(premultiplied, 2, t338=[1]), OVER_WHITE) < 0.5


def test_tiff_orientations(conn):
    # The library unpacks a palette's pixels, and would turn them in a way of its own.
    colors = [level * 257 for level in range(256)] * 3
    for orientation, store in STORED.items():
        assert error(conn, write.tiff(store(RGB), 2, t274=[orientation]), RGB) == 0
        for block in None, 32:
            file = write.tiff(store(GREY), 3, block, t274=[orientation], t320=colors)
            assert error(conn, file, GREY) == 0


def test_tiffs_that_are_refused(conn):
    for file in [encode(RGB[:9, :9], "TIFF"), write.tiff(RGB[:9, :9], 2, 16),
                 encode(Image.fromarray(RGB[:9, :9]).convert("1"), "TIFF")]:
        for size in range(4, len(file) - 4, 3):
            assert refusal(conn, file[:size]).message_primary == "TIFF picture is truncated", size
    assert refusal(conn, write.tiff(RGB, 2, t259=[12345])).sqlstate == "0A000"
    inks_and_alpha = write.tiff(np.dstack([RGBA, ALPHA]), 5, t338=[2])
    assert "alpha" in refusal(conn, inks_and_alpha).message_primary
    assert refusal(conn, write.tiff(RGB, 2, 16, t322=[16384], t323=[16384])).sqlstate == "54000"
    assert "64-bit" in refusal(conn, write.tiff(RGB.astype(float), 2)).message_primary
    assert refusal(conn, write.tiff(RGB, 2, t259=[8])).sqlstate == "22P03"

    file = encode(RGB, "TIFF", compression="jpeg")
    middle = file.index(b"\xff\xda") + 200
    assert "premature end" in refusal(conn, file[:middle] + b"\xff\xd9" + file[middle + 2:]
                                      ).message_primary


def test_bmp(conn):
    for mode in "1", "L", "P", "RGB", "RGBA":
        check_features(conn, encode(Image.fromarray(scene(37, 21)).convert(mode), "BMP"))

    def bmp(depth, rows, **options):
        return write.bmp(WIDTH, HEIGHT, depth, [row.tobytes() for row in rows[::-1]], **options)

    bgr = RGB[..., ::-1]
    for header_size in 12, 16, 64, 124:
        assert error(conn, bmp(24, bgr, header_size=header_size), RGB) == 0
    assert error(conn, write.bmp(WIDTH, -HEIGHT, 24, [row.tobytes() for row in bgr]), RGB) == 0

    masks = struct.pack("<4I", 0xff, 0xff00, 0xff0000, 0xff000000)
    for compression, header_size in (3, 108), (6, 40):
        options = {"compression": compression, "header_size": header_size, "table": masks}
        assert error(conn, bmp(32, RGBA, **options), OVER_WHITE) == 0
        assert error(conn, bmp(32, np.dstack([RGB, 0 * ALPHA]), **options), RGB) == 0
    for bits, options in [((5, 5, 5), {}), ((5, 6, 5), {"compression": 3})]:
        shifts, most = np.array([bits[1] + bits[2], bits[2], 0]), 2 ** np.array(bits) - 1
        values = RGB >> 8 - np.array(bits)
        file = bmp(16, (values << shifts).sum(axis=2).astype("<u2"), **options,
                   table=(most << shifts).astype("<u4").tobytes() if options else b"")
        assert error(conn, file, np.rint(values * 255 / most)) == 0

    indexes, palette = GREY[..., 0] >> 4, RGB[0, :64:4]
    assert error(conn, bmp(4, indexes[:, ::2] << 4 | indexes[:, 1::2], header_size=12,
                           table=palette[:, ::-1].tobytes()), palette[indexes]) == 0
    assert "type 5 BMP" in refusal(conn, bmp(24, bgr, compression=5)).message_primary


def test_compressed_bmp(conn):
    greys = bytes(np.repeat([0, 10, 20, 30], 4).tolist())
    clear = 255
    expected = np.array([[clear, clear, clear, 30, 30], [clear] * 5, [20] + [clear] * 4,
                         [10, 10, 10, 20, 30]])[..., None]
    # A run, three literals, the row's end, a run, a skip, a run that is too long
    for depth, runs in [(8, "0201 0003 01020300 0000 0102 0002 0202 0903"),
                        (4, "0211 0003 1230 0000 0120 0002 0202 0933")]:
        file = write.bmp(5, 4, depth, [bytes.fromhex(runs)], 1 + (depth == 4), table=greys)
        assert error(conn, file, expected) == error(conn, file + b"\0\1", expected) == 0
        for size in range(10, len(file)):
            assert refusal(conn, file[:size]).message_primary == "BMP picture is truncated"


@pytest.mark.parametrize("space", ["Display P3", "Adobe RGB", "ProPhoto"])
def test_profiles(conn, space):
    rgb = scene(260, 200) // 2 + np.uint8(64)  # in more than one batch
    values, profile = write.in_space(rgb, space), write.rgb_profile(space)
    png = encode(values, "PNG", icc_profile=profile)
    files = [png, encode(values, "TIFF", icc_profile=profile),
             encode(values, "WEBP", lossless=True, method=0, icc_profile=profile),
             encode(values, "JPEG", quality=100, subsampling=0,
                    icc_profile=write.rgb_profile(space, padding=70000)),
             write.bmp(260, 200, 24, [row.tobytes() for row in values[::-1, :, ::-1]],
                       header_size=124, profile=profile), write.jxl(png, "-d", "0")]
    for file in files:
        assert error(conn, file, rgb, srgb=True) < 1 and error(conn, file, values) < 1
    assert error(conn, png, rgb) > 3
    for file in write.heic(png), write.jxl(png):
        assert error(conn, file, rgb, srgb=True) < 2


def test_coded_colour_spaces(conn):
    def avif(values, primaries, transfer):
        file = write.avif(encode(values, "PNG"), "-p", "chroma=444")
        start = file.index(b"nclx") + 4
        return file[:start] + struct.pack(">HH", primaries, transfer) + file[start + 4:]

    assert error(conn, avif(write.in_space(RGB, "Display P3"), 12, 13), RGB, srgb=True) < 2

    # Reference white and 18% grey, from ITU-R BT.2408, are shown at 203 and 26 nits.
    for transfer, signals in (16, [0.58, 0.38]), (18, [0.75, 0.38]):
        steps = np.uint8(np.rint(255 * np.repeat(signals, 32 * 64 * 3))).reshape(64, 64, 3)
        seen = pixels(conn, avif(steps, 9, transfer), srgb=True)
        assert seen[5, 5].min() >= 253 and np.abs(seen[-5, 5] - 100.0).max() < 3


def test_a_profile_comes_before_the_background(conn):
    rgba = np.dstack([write.in_space(RGB, "ProPhoto"), ALPHA])
    for file_format in "PNG", "TIFF", "WEBP":
        file = encode(rgba, file_format, lossless=True, icc_profile=write.rgb_profile("ProPhoto"))
        assert error(conn, file, OVER_WHITE, srgb=True) < 1


def test_grey_and_cmyk_profiles(conn):
    light = np.rint(255 * write.linear(GREY[..., 0] // 2 + 100)).astype(np.uint8)
    inks = Image.new("CMYK", (16, 8), (255, 0, 0, 0))
    inks.paste((0, 255, 255, 255), (8, 0, 16, 8))
    for file_format in "JPEG", "TIFF":
        options = {"quality": 100} if file_format == "JPEG" else {}
        file = encode(light, file_format, icc_profile=write.grey_profile(1), **options)
        assert error(conn, file, GREY // 2 + 100, srgb=True) < 1
        file = encode(inks, file_format, icc_profile=write.cyan_is_black_profile(), **options)
        assert error(conn, file, np.repeat([0, 255], 8)[:, None] * np.ones((8, 1, 1)), True) < 2


def test_profiles_that_change_nothing(conn):
    wide = write.rgb_profile("ProPhoto")
    for profile in write.rgb_profile("sRGB"), wide[:200], b"junk", write.cyan_is_black_profile():
        for file_format in "JPEG", "TIFF":
            file = encode(RGB, file_format, icc_profile=profile)
            assert error(conn, file, decode(file), srgb=True) == 0
    lacks_a_piece = encode(RGB, "JPEG", icc_profile=wide).replace(b"FILE\0\1\1", b"FILE\0\1\2")
    assert error(conn, lacks_a_piece, decode(lacks_a_piece), srgb=True) == 0
