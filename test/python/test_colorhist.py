"""colorhist against its definition, its binary form, and finding crops."""

import struct

import pytest
from picture_oracle import distance, encode, histogram, scene
from psycopg import errors


def copy_in(conn, binary):
    with conn.cursor().copy("COPY copied FROM STDIN (FORMAT binary)") as copy:
        copy.write(b"PGCOPY\n\xff\r\n\0" + bytes(8) + struct.pack(">hi", 1, len(binary)) + binary
                   + b"\xff\xff")


def test_distances_follow_the_definition(conn):
    a, b = scene(101, 67, seed=1), scene(45, 203, seed=2)
    for level in range(1, 5):
        [[measured]] = conn.execute(
            "SELECT colorhist(%b, %s) <-> colorhist_from_pixels(%b, 45, 203, 4)",
            [encode(a, "PNG"), level, b.tobytes()])
        assert measured == pytest.approx(distance(histogram(a, level), histogram(b, level)),
                                         abs=2e-5)


def test_binary_form(conn):
    conn.execute("CREATE TABLE copied (h colorhist)")
    file = encode(scene(50, 50), "PNG")
    for level in range(1, 5):
        [[binary]] = conn.execute("SELECT colorhist_send(colorhist(%b, %s))", [file, level])
        copy_in(conn, binary)
        assert conn.execute("SELECT 1 FROM copied WHERE h = colorhist(%b, %s)",
                            [file, level]).rowcount == 1

    copy_in(conn, struct.pack(">BQII", 1, 1 | 1 << 63, 24000, 1000000))
    assert conn.execute("SELECT 1 FROM copied WHERE h = '[{0:24,63:1000}]'").rowcount == 1

    for bad in [b"", b"\0", b"\5", binary[:-1], binary + b"\0", struct.pack(">BQ", 1, 0),
                struct.pack(">BQI", 1, 1, 5), struct.pack(">BQII", 1, 3, 0, 1024000),
                struct.pack(">BQII", 1, 3, 2**32 - 1, 1024001)]:
        with pytest.raises(errors.InvalidBinaryRepresentation):
            copy_in(conn, bad)


@pytest.mark.parametrize("shares", ["", ", 0.5, 0.5"])
def test_a_quarter_finds_its_source_and_place(conn, shares):
    pictures = [scene(240, 180, seed) for seed in range(20)]
    conn.execute("CREATE TABLE pictures (id int, h colorhist)")
    for number, picture in enumerate(pictures):
        conn.execute("INSERT INTO pictures VALUES (%s, colorhist(%b))",
                     [number, encode(picture, "PNG")])

    for number, picture in enumerate(pictures):
        x, y = number % 3, number // 3 % 3
        crop = encode(picture[45 * y:45 * y + 90, 60 * x:60 * x + 120], "JPEG", quality=90)
        assert conn.execute(
            f"SELECT id, x0, y0, x1, y1 FROM pictures, subimage_match(h, colorhist(%b){shares}) "
            "ORDER BY distance LIMIT 1", [crop]).fetchone() == (number, x, y, x + 1, y + 1)


def test_a_crop_off_the_grid_is_padded_to_a_match(conn):
    picture = scene(200, 200)
    for left, top, width, height in [(13, 27, 70, 45), (95, 140, 60, 60), (1, 3, 190, 111)]:
        crop = picture[top:top + height, left:left + width]
        for levels in [3, 4]:
            [[found]] = conn.execute(
                "SELECT distance FROM subimage_match(colorhist(%b, %s), colorhist(%b), %s, %s)",
                [encode(picture, "PNG"), levels, encode(crop, "PNG"), width / 200, height / 200])
            assert found < 1e-5
