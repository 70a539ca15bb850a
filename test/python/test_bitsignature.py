"""Superimposed coding against its documented definition, and the binary form."""

import struct

import psycopg
import pytest

MASK = 2**64 - 1


def code(term, width, bits):
    state = 0xCBF29CE484222325
    for byte in term.encode():
        state = (state ^ byte) * 0x100000001B3 & MASK
    chosen = set()
    for last in range(width - bits, width):
        z = state = state + 0x9E3779B97F4A7C15 & MASK
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & MASK
        z = (z ^ z >> 27) * 0x94D049BB133111EB & MASK
        bit = (z ^ z >> 31) % (last + 1)
        chosen.add(last if bit in chosen else bit)
    return chosen


def positions(conn, expression, *values):
    return set(conn.execute(f"SELECT bitsignature_positions({expression})", values).fetchone()[0])


@pytest.mark.parametrize("width, bits", [(8, 7), (64, 3), (600, 10), (16384, 40)])
def test_terms_set_the_defined_bits(conn, width, bits):
    for term in ["", "cat", "Cat", "traffic light", "größe", "猫"]:
        found = positions(conn, "superimpose(%s::text[], %s, %s)", [term], width, bits)
        assert found == code(term, width, bits) and len(found) == bits


def test_text_is_its_triplets_in_lower_case(conn):
    words = ["ŁÓDŹ", "Ёжик", "ΆΛΦΑ", "ŽIŽKA", "to", "R2D2", "东京都庁"]
    expected = set().union(*(code(word.lower()[i:i + 3], 4096, 2)
                             for word in words for i in range(len(word) - 2)))
    assert positions(conn, "superimpose_text(%s, 4096, 2)", "—".join(words) + ".") == expected


def test_sizing_gives_the_false_drop_rate(conn):
    rate = conn.execute("""
        SELECT avg((superimpose(terms, width, bits)
                    @> superimpose(ARRAY['absent' || n], width, bits))::int)::float8
        FROM signature_width(20, 1 / 32.0) width, signature_bits_per_term(1 / 32.0) bits,
             generate_series(1, 10000) n,
             LATERAL (SELECT array_agg(n || '/' || t) FROM generate_series(1, 20) t) row(terms)
        """).fetchone()[0]
    assert rate == pytest.approx(1 / 32, rel=0.2)


def receive(conn, value):
    conn.execute("CREATE TEMP TABLE IF NOT EXISTS received (s bitsignature(10))")
    with conn.cursor().copy("COPY received FROM STDIN (FORMAT binary)") as copy:
        copy.write(b"PGCOPY\n\xff\r\n\0" + bytes(8) + struct.pack(">hi", 1, len(value)) + value
                   + b"\xff\xff")
    return conn.execute("SELECT s::text FROM received").fetchone()[0]


def test_binary_input(conn):
    assert receive(conn, b"\0\0\0\x0a\x81\x40") == "1000000101"


@pytest.mark.parametrize("value, message", [
    (b"\0\0", "shorter than its header"),
    (b"\0\0\0\x0a\x81", "needs 2 bytes"),
    (b"\0\0\0\x0a\x81\x41", "beyond its width"),
    (b"\0\0\0\x09\x81\x00", "expected 10 bits, not 9"),
    (b"\xff\xff\xff\xff", "at least 1 bit"),
])
def test_bad_binary_input(conn, value, message):
    with pytest.raises(psycopg.DataError, match=message):
        receive(conn, value)
