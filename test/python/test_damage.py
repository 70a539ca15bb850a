"""mmidx_check() reports pages that were damaged on disk."""

import struct
from contextlib import suppress
from pathlib import Path

import pytest
from psycopg import errors

from indexes import METHODS, create_index, create_table, each_method

BLOCK = 8192
BODY = 24
TRAILER = BLOCK - 16
NEXT, LINK, USED, LIVE, KIND = TRAILER, TRAILER + 4, TRAILER + 8, TRAILER + 10, TRAILER + 12
LABEL = TRAILER - 48
LIST, BUCKET, OVERFLOW, DIRECTORY, GRAPH, CELL = 3, 4, 5, 7, 8, 9
TID = 6
REAL = 1 << 30  # in the code of an hrgraph node
MASK = 1 << 30  # in a node of hash3d's directory, the lowest bit of its axis


def only(*names):
    return pytest.mark.parametrize("method", [m for m in METHODS if m.name in names],
                                   ids=lambda method: method.name)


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


def changing(offset, new_of):
    def change_word(page, block):
        struct.pack_into("=I", page, offset, new_of(*struct.unpack_from("=I", page, offset)))
    return change_word


def swap_first_rows(page, block):
    page[BODY:BODY + 2 * TID] = page[BODY + TID:BODY + 2 * TID] + page[BODY:BODY + TID]


def swap_first_heads(page, block):
    page[BODY:BODY + 8] = page[BODY + 4:BODY + 8] + page[BODY:BODY + 4]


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

    def first(self, kind):
        return next(block for block, page in enumerate(self.pages) if page[KIND] == kind)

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
def spare_tablespace(conn):
    conn.execute("SET allow_in_place_tablespaces = on; SET ignore_checksum_failure = on; "
                 "SET statement_timeout = '60s'")
    conn.execute("CREATE TABLESPACE spare LOCATION ''")
    yield
    conn.execute("DROP TABLE IF EXISTS t")
    conn.execute("DROP TABLESPACE spare")


@pytest.fixture
def index(conn, spare_tablespace, method, request):
    create_table(conn, method, 3000)
    create_index(conn, method)
    if getattr(request, "param", None) == "flat" and method.name == "hbi":
        conn.execute("ALTER INDEX i SET (filter = tiered); REINDEX INDEX i")
    conn.execute("SELECT mmidx_check('i', true)")
    return Index(conn)


# hbi keeps its entries in a slot list only in its flat format.
flat_hbi = pytest.mark.parametrize("index", ["flat"], indirect=True)


@each_method
def test_any_kind_of_page(index):
    for block in index.first_of_each_kind():
        for change in zero, change_kind, scramble_body:
            assert 'index "i" is corrupted at block' in index.complaint(block, change)


@each_method
@flat_hbi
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


@only("hbi")
@flat_hbi
def test_any_kind_of_page_of_a_flat_index(index):
    test_any_kind_of_page(index)


@only("hbi")
def test_cells(conn, index):
    head, directory = index.first(CELL), index.first(DIRECTORY)
    last_link = TRAILER - 12  # to the cell's last fine page
    first_low = BODY + 16 + 64  # in the box of the first listed cell
    lanes = BODY + 56 + 68  # after the metapage's header and the fields before them

    def raise_box(page, block):
        struct.pack_into("=f", page, first_low, 1000)

    def share_a_cell(page, block):
        struct.pack_into("=II", page, lanes + 4, head, head)

    for block, change, complaint in [
            (head, miscount, "the page counts"),
            (head, overfill, "is corrupted at block"),
            (head, scramble_payloads, "contradict themselves"),
            (head, repeat_entry, "is another row's"),
            (head, changing(LINK, lambda era: era + 2), "not the one of era 1"),
            (head, changing(last_link, lambda _: 1_000_000), "past the end"),
            (head, changing(last_link, lambda link: link - 1), "linked twice"),
            (head, changing(last_link, lambda _: head), "not the one of era 1"),
            (0, changing(lanes + 8, lambda _: head), "lane's cell is not in the inbox"),
            (0, share_a_cell, "two lanes have the same cell"),
            (directory, raise_box, "outside its box"),
            (directory, overfill, "count of cells is wrong")]:
        assert complaint in index.complaint(block, change)

        # A search may fail or be wrong, but must not crash, or restart for ever.
        conn.execute("SET enable_seqscan = off; SET enable_sort = off")
        with suppress(errors.IndexCorrupted, errors.InternalError_):
            conn.execute("SELECT FROM t ORDER BY v <-> array_fill(0.5, '{64}')::hbivec")


@only("quickfilter", "hrgraph")
def test_the_signature_file(conn, index):
    head = index.first(BUCKET)
    assert "is corrupted" in index.complaint(index.fullest(), changing(5000, lambda word: word ^ 1))
    assert "not the head of bucket 0" in index.complaint(head, changing(LABEL, lambda _: 1))
    assert "bucket 0 has depth 0" in index.complaint(head, changing(LABEL + 4, lambda _: 0))
    assert "not the head of bucket 0" in index.complaint(index.first(DIRECTORY), swap_first_heads)
    conn.execute("SET enable_seqscan = off")
    with pytest.raises(errors.IndexCorrupted):
        conn.execute("SELECT * FROM t WHERE v <@ repeat('f', 64)::bitsignature")


def test_substrings_and_weight_classes(conn, spare_tablespace):
    sections = BODY + 56 + 84 + 4 * 1528  # after the metapage's header, counts and directory
    create_table(conn, METHODS[1], 3000)
    conn.execute("CREATE INDEX i ON t USING quickfilter (v) WITH (substrings = 3)")
    index = Index(conn)
    last_head = max(block for block, page in enumerate(index.pages) if page[KIND] == BUCKET)
    first_key_bit = field(index.pages[0], BODY + 56 + 42)
    for block, change, complaint in [
            (last_head, lose_entry, "has no entry"),
            (last_head, swap_first_rows, "differ"),
            (last_head, changing(LABEL + 8, lambda _: 1), "not the head of bucket"),
            (0, changing(sections, lambda _: 0), "counts are impossible"),
            (0, lambda page, _: struct.pack_into("=H", page, sections + 68, first_key_bit),
             "key bit is used twice")]:
        assert complaint in index.complaint(block, change, heapallindexed=True)

    conn.execute("ALTER INDEX i SET (substrings = 1, weight_classes = 4, fillfactor = 100)")
    conn.execute("REINDEX INDEX i")
    index = Index(conn)
    for weight, complaint in (1, "does not belong"), (256, "out of order"):
        assert complaint in index.complaint(
            0, lambda page, _: struct.pack_into("=H", page, sections + 6, weight))
    head = next(block for block, page in enumerate(index.pages)
                if page[KIND] == BUCKET and field(page, NEXT) != 0xFFFF)
    assert "an earlier page denies" in index.complaint(
        head, changing(LABEL - 4, lambda _: 2**32 - 1))


@only("hrgraph")
def test_the_graph(index):
    block = index.first(GRAPH)
    codes = struct.unpack_from("=2000I", index.pages[block], BODY)
    real = next(node for node, code in enumerate(codes) if code & REAL)
    for node, new_of, complaint in [(real, lambda code: code ^ REAL, "has rows but is not real"),
                                    (0, lambda code: code ^ 1, "lacks the edge"),
                                    (1, lambda code: code | 1, "code is impossible"),
                                    (1, lambda code: 0, "lacks the edge")]:
        assert complaint in index.complaint(block, changing(BODY + 4 * node, new_of))


def test_the_points_and_directory_of_hash3d(conn, spare_tablespace):
    """The directory's slots are the root mask, a blank, an entry for the chain of greys, and a
    mask whose halves, 4 and 5, are buckets."""
    conn.execute("""
        CREATE TABLE t AS SELECT '(10.25,10,10)'::rgbavg v FROM generate_series(1, 5);
        INSERT INTO t VALUES ('(130,0,0)'), ('(200.25,0,0)'), ('(250,0,0)');
        CREATE INDEX i ON t USING hash3d (v)
            WITH (red_depth = 1, green_depth = 0, blue_depth = 0, bucket_capacity = 2);
        SELECT mmidx_check('i', true); SET enable_seqscan = off""")
    index = Index(conn)
    directory = index.first(DIRECTORY)
    nodes = struct.unpack_from("=6I", index.pages[directory], BODY)

    def red(old, new):
        block, offset = divmod(index.sound.index(struct.pack("=f", old)), BLOCK)
        return block, lambda page, block: struct.pack_into("=f", page, offset, new)

    def slot(number, node):
        return directory, changing(BODY + 4 * number, lambda _: node)

    for damage, complaint in [
            (red(200.25, 100.25), "outside its bucket's region"),
            (red(200.25, float("nan")), "is not a colour"),
            (red(10.25, 11.25), "differs from its chain"),
            (slot(4, 0), "does not lead to this bucket"),
            (slot(4, nodes[5]), "not the bucket that the directory expects"),
            (slot(3, nodes[3] + MASK), "not the bucket that the directory expects"),
            (slot(0, nodes[0] + MASK), "does not follow the initial depths"),
            (slot(3, MASK + 2), "the mask in slot 3 is impossible"),
            (slot(3, MASK + 1_000_000), "beyond the end of the directory")]:
        assert complaint in index.complaint(*damage)

        # A search may fail or be wrong, but must not crash or hang.
        with suppress(errors.IndexCorrupted):
            conn.execute("SELECT FROM t ORDER BY v <-> '#fff'")
    conn.execute("REINDEX INDEX i; SELECT mmidx_check('i', true)")
