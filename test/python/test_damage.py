"""mmidx_check() reports pages that were damaged on disk."""

import struct
from pathlib import Path

import pytest
from psycopg import errors

from indexes import create_index, create_table, each_method

BLOCK = 8192
BODY = 24
TRAILER = BLOCK - 16
NEXT, LINK, USED, LIVE, KIND = TRAILER, TRAILER + 4, TRAILER + 8, TRAILER + 10, TRAILER + 12
LIST, BUCKET, OVERFLOW = 3, 4, 5
TID = 6


def field(page, offset):
    return struct.unpack_from("=H", page, offset)[0]


def zero(page, block):
    page[:] = bytes(BLOCK)


def scramble_body(page, block):
    page[BODY:TRAILER] = bytes((i * 167 + 13) % 256 for i in range(TRAILER - BODY))


def scramble_payloads(page, block):
    page[BLOCK // 2:BLOCK // 2 + 1024] = bytes((i * 167 + 13) % 256 for i in range(1024))


def change_kind(page, block):
    page[KIND] = 6 if page[KIND] != 6 else 7


def miscount(page, block):
    struct.pack_into("=H", page, LIVE, field(page, LIVE) - 1)


def overfill(page, block):
    struct.pack_into("=H", page, USED, 1300)


def link_to_itself(page, block):
    struct.pack_into("=I", page, NEXT, block)


def link_beyond_the_end(page, block):
    struct.pack_into("=I", page, NEXT, 1_000_000)


def offer_room_elsewhere(page, block):
    struct.pack_into("=I", page, LINK, block)


def repeat_entry(page, block):
    page[BODY:BODY + TID] = page[BODY + TID:BODY + 2 * TID]


def lose_entry(page, block):
    struct.pack_into("=H", page, BODY, 1000)  # the row's block is now far past the table's end


class Index:
    """Moving an index to another tablespace leaves a copy of which no page is in memory."""

    def __init__(self, conn):
        self.conn = conn
        self.spaces = ["spare", "pg_default"]
        self.sound = self.move().read_bytes()
        self.pages = [self.sound[start:start + BLOCK] for start in range(0, len(self.sound), BLOCK)]

    def move(self):
        self.conn.execute(f"ALTER INDEX i SET TABLESPACE {self.spaces[0]}")
        self.spaces.reverse()
        return Path(*self.conn.execute(
            "SELECT current_setting('data_directory'), pg_relation_filepath('i')").fetchone())

    def fullest(self):
        holders = [block for block, page in enumerate(self.pages)
                   if page[KIND] in (LIST, BUCKET, OVERFLOW)]
        return max(holders, key=lambda block: field(self.pages[block], LIVE))

    def first_of_each_kind(self):
        return {page[KIND]: block for block, page in reversed(list(enumerate(self.pages)))}.values()

    def damage(self, block, change):
        page = bytearray(self.pages[block])
        change(page, block)
        self.move().write_bytes(b"".join([*self.pages[:block], page, *self.pages[block + 1:]]))

    def complaint(self, block, change, heapallindexed=False):
        self.damage(block, change)
        try:
            self.conn.execute("SELECT mmidx_check('i', %s)", [heapallindexed])
        except errors.IndexCorrupted as error:
            return error.diag.message_primary
        return f"nothing about {change.__name__} in block {block}"


@pytest.fixture
def index(conn, method):
    conn.execute("SET allow_in_place_tablespaces = on; SET ignore_checksum_failure = on; "
                 "SET statement_timeout = '60s'")
    conn.execute("CREATE TABLESPACE spare LOCATION ''")
    try:
        create_table(conn, method, 3000)
        create_index(conn, method)
        conn.execute("SELECT mmidx_check('i', true)")
        yield Index(conn)
    finally:
        conn.execute("DROP TABLE IF EXISTS t")
        conn.execute("DROP TABLESPACE spare")


@each_method
def test_any_kind_of_page(index):
    for block in index.first_of_each_kind():
        for change in zero, change_kind, scramble_body:
            assert 'index "i" is corrupted at block' in index.complaint(block, change)


@each_method
def test_a_page_of_entries(index):
    block = index.fullest()
    for change in miscount, overfill, link_to_itself, scramble_payloads:
        assert f"is corrupted at block {block}:" in index.complaint(block, change)
    if index.pages[block][KIND] != BUCKET:
        assert "is corrupted at block" in index.complaint(block, offer_room_elsewhere)
    assert "past the end" in index.complaint(block, link_beyond_the_end)
    assert "has two entries" in index.complaint(block, repeat_entry)
    assert "has no entry" in index.complaint(block, lose_entry, heapallindexed=True)


@each_method
def test_a_later_format(conn, method, index):
    index.damage(0, lambda page, block: struct.pack_into("=I", page, BODY + 4, 999))
    conn.execute("SET enable_seqscan = off")
    for statement in ["SELECT mmidx_check('i')", f"SELECT * FROM t WHERE {method.condition}",
                      "INSERT INTO t SELECT * FROM t LIMIT 1", "VACUUM t"]:
        with pytest.raises(errors.FeatureNotSupported, match="format version 999"):
            conn.execute(statement)
    conn.execute("REINDEX INDEX i")
    conn.execute("SELECT mmidx_check('i', true)")
