"""Reading picture files: formats, varieties, damage, limits and cancels."""

import struct
from pathlib import Path

import numpy as np
import psycopg
import pytest
from PIL import Image
from picture_oracle import (STORED, check_features, decode, encode, parse_color, refusal, scene,
                            turned_file)
from picture_writers import gif, png_body, png_chunk, png_header
from psycopg import errors

FORMATS = ["JPEG", "PNG", "WEBP", "GIF"]
END_MARKER_SIZES = {b"\xff\xd8": 2, b"\x89P": 12, b"GI": 1}


def value(conn, expression, *files):
    return conn.execute(f"SELECT {expression}", files).fetchone()[0]


def interlaced_png(rgb):
    passes = [rgb[::8, ::8], rgb[::8, 4::8], rgb[4::8, ::4], rgb[::4, 2::4], rgb[2::4, ::2],
              rgb[::2, 1::2], rgb[1::2]]
    rows = b"".join(b"\0" + row.tobytes() for part in passes if part.size for row in part)
    return png_header(rgb.shape[1], rgb.shape[0], interlaced=True) + png_body(rows)


def with_jpeg_size(file, width, height):
    start = file.index(b"\xff\xc0") + 5
    return file[:start] + struct.pack(">HH", height, width) + file[start + 4:]


def test_formats_agree_with_pillow_at_odd_sizes(conn):
    for width, height in [(1, 1), (3, 2), (7, 33), (31, 9), (97, 61), (640, 427)]:
        rgb = scene(width, height)
        for file_format in FORMATS:
            check_features(conn, encode(rgb, file_format))
        check_features(conn, encode(rgb, "JPEG", progressive=True))
        check_features(conn, encode(rgb[..., 0], "JPEG"))
        check_features(conn, encode(rgb, "WEBP", lossless=True), rgb)
        check_features(conn, interlaced_png(rgb), rgb)


def test_an_interlaced_png_gives_the_same_samples(conn):
    """These functions keep a sample of the pixels, which is every second one of the wide file."""
    for rgb in scene(13, 9), scene(801, 30):
        for call in "image_summary(%b)", "image_thumbnail(%b, 50)":
            assert value(conn, f"{call}::text = {call}::text", interlaced_png(rgb),
                         encode(rgb, "PNG"))


def test_a_webp_of_several_steps(conn):
    check_features(conn, encode(scene(1201, 901), "WEBP", method=0))
    check_features(conn, encode(scene(1201, 901), "WEBP", lossless=True, method=0, quality=0))


def test_instruction_sets_agree(conn):
    file = encode(scene(613, 211), "PNG")
    features = "ROW(colorhist(%b, 4), image_average(%b), image_hash(%b))::text"
    fastest = value(conn, features, file, file, file)
    conn.execute("SET mmidx.simd = plain")
    assert value(conn, features, file, file, file) == fastest


def test_transparency_is_laid_over_white(conn):
    alpha = scene(90, 70, seed=3)[..., 0]
    alpha[:30] = 0
    for seed in [1, 2]:
        rgb = scene(90, 70)
        rgb[:30] = scene(90, 30, seed)
        rgba = np.dstack([rgb, alpha])
        shown = decode(encode(np.dstack([scene(90, 70), alpha]), "PNG"))
        assert (shown[:30] == 255).all()
        check_features(conn, encode(rgba, "PNG"), shown)
        check_features(conn, encode(rgba, "WEBP", lossless=True, exact=True), shown)
        check_features(conn, encode(rgba, "WEBP"))

    indexed = Image.fromarray(scene(90, 70)).quantize(8)
    for file_format in ["PNG", "GIF"]:
        check_features(conn, encode(indexed, file_format, transparency=3))


def test_palette_rgb_and_rgba_copies_agree(conn):
    indexed = Image.fromarray(scene(50, 41)).quantize(200)
    copies = [encode(indexed, "GIF"), *(encode(indexed.convert(mode), "PNG")
                                        for mode in ["P", "RGB", "RGBA"])]
    assert len({value(conn, "colorhist(%b)::text", file) for file in copies}) == 1


def test_orientations(conn):
    upright = scene(123, 77)
    for orientation in STORED:
        check_features(conn, turned_file(upright, orientation), upright)
        check_features(conn, turned_file(upright, orientation, "WEBP", lossless=True), upright)
        jpeg = turned_file(upright, orientation, "JPEG", quality=95)
        check_features(conn, jpeg)
        assert value(conn, "colorhist(%b) <-> colorhist(%b)", jpeg, encode(upright, "PNG")) < 0.02


def test_red_in_every_kind_of_jpeg(conn):
    red = Image.new("RGB", (40, 30), (255, 0, 0))

    # Pillow stores its four channels inverted.  The Adobe marker then calls them Y, Cb, Cr and K.
    luma, blue, chroma = Image.new("RGB", (1, 1), (0, 255, 255)).convert("YCbCr").getpixel((0, 0))
    ycck = bytearray(encode(Image.new("CMYK", (40, 30), (255 - luma, 255 - blue, 255 - chroma, 0)),
                            "JPEG"))
    ycck[ycck.index(b"Adobe") + 11] = 2

    for file in [encode(red.convert("CMYK"), "JPEG"), bytes(ycck),
                 encode(red, "JPEG", progressive=True)]:
        average = parse_color(value(conn, "image_average(%b)::text", file))
        assert np.abs(average - [255, 0, 0]).max() < 5


def test_an_animation_gives_its_first_frame(conn):
    first, second = (Image.fromarray(scene(60, 40, seed)).quantize(64).convert("RGB")
                     for seed in [1, 2])
    for file_format in ["GIF", "PNG", "WEBP"]:
        file = encode(first, file_format, save_all=True, append_images=[second], lossless=True)
        check_features(conn, file, np.asarray(first))
        assert "truncated" in refusal(conn, file[:-20]).message_primary


def test_a_first_frame_that_covers_part_of_the_canvas(conn):
    frame = np.asarray(Image.fromarray(scene(20, 16)).quantize(64).convert("RGB"))
    shown = np.full((30, 40, 3), 255, np.uint8)
    shown[6:22, 10:30] = frame

    moved = encode(frame, "GIF").replace(b",\0\0\0\0\x14\0", b",\x0a\0\6\0\x14\0")
    check_features(conn, moved[:6] + struct.pack("<HH", 40, 30) + moved[10:], shown)

    canvas = np.zeros((30, 40, 4), np.uint8)
    canvas[6:22, 10:30] = np.dstack([frame, np.full((16, 20), 255)])
    webp = encode(canvas, "WEBP", save_all=True, lossless=True,
                  append_images=[Image.new("RGBA", (40, 30), "red")])
    check_features(conn, webp, shown)


def test_every_truncation_is_named(conn):
    rgb = scene(24, 17)
    for file in [*(encode(rgb, name) for name in FORMATS), encode(rgb, "JPEG", progressive=True),
                 encode(rgb, "WEBP", lossless=True), encode(rgb[:4, :4], "BMP"),
                 gif(rgb[..., 0] >> 4, rgb[0, :16], 11)]:
        whole = len(file) - END_MARKER_SIZES.get(file[:2], 0)
        for size in range(whole, len(file)):
            check_features(conn, file[:size], decode(file))
        for size in range(12, whole):
            diagnostics = refusal(conn, file[:size])
            assert diagnostics.sqlstate == "22P03"
            assert diagnostics.message_primary.endswith("picture is truncated"), (file[:4], size)


def test_a_trailer_in_the_place_of_the_end_marker(conn):
    rgb = scene(64, 48)
    video = b"\0\0\0\x18ftypmp42" + bytes(300) + np.random.default_rng(1).bytes(3000)
    for file in [encode(rgb, "JPEG"), encode(rgb, "JPEG", progressive=True), encode(rgb, "PNG")]:
        whole = len(file) - END_MARKER_SIZES[file[:2]]
        for trailer in video, b"\0\0\x30\x0a\x10\0\0\0MotionPhoto_Data" + video:
            for size in whole, len(file):
                check_features(conn, file[:size] + trailer, decode(file))
            if file.startswith(b"\xff"):
                for size in whole - 3, file.rindex(b"\xff\xda"):
                    assert refusal(conn, file[:size] + trailer).sqlstate == "22P03"


def test_a_segment_is_not_taken_for_a_video(conn):
    jpeg, png = encode(scene(20, 20), "JPEG"), encode(scene(20, 20), "PNG")
    check_features(conn, jpeg[:-2] + b"\xff\xe9\0\x0a\0\0\0\x18ftyp\xff\xd9!", decode(jpeg))
    try:
        check_features(conn, png[:33] + png_chunk(b"ftyp", b"mp42") + png[33:], decode(png))
    except errors.InvalidBinaryRepresentation as error:
        # A chunk's third letter should be a capital, and a recent libpng insists on that.
        assert "ftyp: bad header" in error.diag.message_primary


def test_missing_pixels_are_not_made_up(conn):
    file = encode(scene(64, 48), "JPEG")
    for size in len(file) // 2 + 100, len(file) - 9:
        assert "truncated" in refusal(conn, file[:size] + bytes(5000)).message_primary
    rows = png_body(bytes(4 * 100))
    assert "truncated" in refusal(
        conn, png_header(1, 100) + png_chunk(b"IDAT", rows[8:14])).message_primary


def test_a_gif_that_uses_every_code(conn):
    random = np.random.default_rng(1)
    indexes, palette = random.integers(16, size=(110, 100)), scene(16, 1)[0]
    indexes[-9:] = 5
    for literal_bits in 4, 8, 9, 11:
        for clears in False, True:
            check_features(conn, gif(indexes, palette, literal_bits, clears), palette[indexes])


def test_a_png_whose_exif_has_the_prefix_of_jpeg(conn):
    upright = scene(30, 20)
    plain = turned_file(upright, 6)
    start = plain.index(b"eXIf") + 4
    end = start + int.from_bytes(plain[start - 8:start - 4])
    file = plain[:start - 8] + png_chunk(b"eXIf", b"Exif\0\0" + plain[start:end]) + plain[end + 4:]
    assert value(conn, "image_features(%b) = image_features(%b)", file, plain)

    # Release 0.1.0 read it as it is stored.
    check_features(conn, file, STORED[6](upright))
    assert value(conn, "(image_hashes(%b))[1] = image_hash(%b)", file, file)


def test_a_jpeg_that_lacks_its_middle(conn):
    file = encode(scene(200, 200), "JPEG")
    assert "premature end" in refusal(conn, file[:len(file) // 2] + file[-2:]).message_primary


def test_damaged_files_get_an_answer_or_an_error(conn):
    random = np.random.default_rng(1)
    conn.execute("SET mmidx.max_image_pixels = 100000")
    for file_format in [*FORMATS, "BMP", "TIFF"]:
        states = set()
        whole = encode(scene(40, 30), file_format)
        for _ in range(300):
            file = np.frombuffer(whole, np.uint8).copy()
            file[random.integers(len(file) // random.choice([1, 8]), size=3)] = random.integers(256)
            try:
                assert value(conn, "hist_levels(colorhist(%b))", file.tobytes()) == 3
            except psycopg.Error as error:
                states.add(error.sqlstate)
        assert {"22P03"} <= states <= {"22P03", "0A000", "54000"}


def test_other_files_are_named(conn):
    for file_format in ["ICO", "PDF", "PPM"]:
        diagnostics = refusal(conn, encode(scene(32, 32), file_format))
        assert diagnostics.sqlstate == "0A000"
        assert diagnostics.message_primary == f"{file_format} pictures are not supported"
    assert "empty" in refusal(conn, b"").message_primary
    assert "pg_read_binary_file" in refusal(conn, b"holiday/beach.jpg").message_hint


def test_the_header_alone_is_refused(conn):
    jpeg = with_jpeg_size(encode(scene(8, 8), "JPEG"), 60000, 60000)
    webp = b"RIFF\0\1\0\0WEBPVP8X\x0a\0\0\0\0\0\0\0" + (59999).to_bytes(3, "little") * 2
    for file in [jpeg, jpeg[:jpeg.index(b"\xff\xc4")], png_header(60000, 60000), webp,
                 b"GIF89a" + struct.pack("<HH", 60000, 60000)]:
        diagnostics = refusal(conn, file)
        assert diagnostics.sqlstate == "54000"
        assert "60000 x 60000" in diagnostics.message_primary
    assert "side" in refusal(conn, png_header(2_000_000, 1)).message_detail

    conn.execute("SET mmidx.max_image_pixels = 600")
    for file_format in [*FORMATS, "BMP", "TIFF"]:
        check_features(conn, encode(scene(30, 20), file_format))
        assert refusal(conn, encode(scene(30, 21), file_format)).sqlstate == "54000"


def test_a_jpeg_of_endless_scans_is_refused(conn):
    file = encode(scene(16, 16), "JPEG", progressive=True)
    first_scan = file[file.index(b"\xff\xda"):]
    first_scan = first_scan[:first_scan.index(b"\xff\xc4")]
    assert "500 scans" in refusal(conn, file.replace(first_scan, first_scan * 600)).message_primary


def data_kilobytes(conn):
    status = Path(f"/proc/{conn.info.backend_pid}/status").read_text()
    return int(status.split("VmData:")[1].split()[0])


def test_cancels_and_errors_leak_nothing(conn):
    flat = Image.new("P", (4000, 3000))
    files = [encode(flat.convert("RGB"), "JPEG", progressive=True), encode(flat, "GIF"),
             png_header(800_000, 300, 1, 0) + png_body(bytes(100_001 * 300)),
             encode(scene(2500, 2000), "WEBP", method=0)]
    conn.execute("CREATE TABLE files (number int, file bytea)")
    conn.cursor().executemany("INSERT INTO files VALUES (%s, %b)", enumerate(files))

    def cancel(number):
        # A decoder that ignored the timeout would get as far as the division by zero.
        with pytest.raises(errors.QueryCanceled), conn.transaction():
            conn.execute("SET LOCAL statement_timeout = 5")
            conn.execute("SELECT 1 / (hist_levels(colorhist(file)) - 3) FROM files "
                         f"WHERE number = {number}")

    # malloc keeps some freed memory at times, so only a rise of the least counts.
    sizes = []
    for _ in range(30):
        for number, file in enumerate(files):
            cancel(number)
        refusal(conn, files[0][:2000])
        sizes.append(data_kilobytes(conn))
    assert min(sizes[-5:]) - min(sizes[2:7]) < 200


def test_a_parameter_is_not_taken_for_the_last_one(conn):
    files = [encode(scene(20, 20, seed), "PNG") for seed in range(3)]
    conn.execute("CREATE TABLE files (number int, file bytea)")
    conn.cursor().executemany("INSERT INTO files VALUES (%s, %b)", enumerate(files * 2))
    assert value(conn, """bool_and(
        (SELECT bool_and(colorhist(a.file, 1 + b.number / 2) = colorhist(b.file, 1 + b.number / 2)
                         AND image_average(a.file) = image_average(b.file)
                         AND image_hash(a.file) = image_hash(b.file))
         FROM files b WHERE b.file = a.file)) FROM files a""")


def test_a_literal_file_is_read_as_a_picture(conn):
    file = encode(scene(20, 20), "GIF")
    assert value(conn, f"colorhist('\\x{file.hex()}') = colorhist(%b)", file)


def test_conformance_files(conn, shared_data):
    files = [path for path in sorted((shared_data / "formats").glob("*/*"))
             if path.suffix in {".jpg", ".png", ".webp"}]
    assert files
    for path in files:
        print(path)
        file = path.read_bytes()
        if path.match("x*.png"):
            assert refusal(conn, file).sqlstate == "22P03"
        elif path.name == "testorig12.jpg":
            assert refusal(conn, file).message_primary == "12-bit JPEG pictures are not supported"
        else:
            check_features(conn, file)
