"""quickfilter with weight classes, whose pages hold folded words and outlooks on later pages."""

import random

import pytest

WIDTH = 1024
CONDITIONS = ["s @> %s", "s <@ %s", "s = %s", "s <~> %s <= 30", "s <~> %s <= 200",
              "jaccard_within(s, %s, 0.1)", "jaccard_within(s, %s, 0.6)"]
ORACLES = [lambda s, q: s & q == q, lambda s, q: s & q == s, lambda s, q: s == q,
           lambda s, q: (s ^ q).bit_count() <= 30, lambda s, q: (s ^ q).bit_count() <= 200,
           lambda s, q: jaccard(s, q) <= 0.1, lambda s, q: jaccard(s, q) <= 0.6]


def jaccard(a, b):
    return (a ^ b).bit_count() / max(1, (a | b).bit_count())


def text(bits):
    return f"x{bits:0{WIDTH // 4}x}"


class Molecules:
    """Each row is the union of a few fragments.  They all lack the last bits, which are the key."""

    def __init__(self, conn):
        self.conn = conn
        self.random = random.Random(1)
        self.fragments = [sum(1 << bit for bit in self.random.sample(range(32, WIDTH), 12))
                          for _ in range(300)]
        self.rows = {}
        conn.execute(f"CREATE TABLE t (id int, s bitsignature({WIDTH})) "
                     "WITH (autovacuum_enabled = off); SET enable_seqscan = off")

    def insert(self, count):
        first = max(self.rows, default=0) + 1
        with self.conn.cursor().copy("COPY t FROM STDIN") as copy:
            for number in range(first, first + count):
                self.rows[number] = 0
                for fragment in self.random.sample(self.fragments, self.random.randint(1, 6)):
                    self.rows[number] |= fragment
                copy.write_row([number, text(self.rows[number])])

    def keep(self, wanted):
        self.rows = {number: bits for number, bits in self.rows.items() if wanted(number)}
        self.conn.execute("DELETE FROM t WHERE NOT id = ANY (%s::int[])", [list(self.rows)])
        self.conn.execute("VACUUM (INDEX_CLEANUP on) t")

    def find(self, condition, query):
        return [number for (number,) in self.conn.execute(
            f"SELECT id FROM t WHERE {condition}", [text(query)], prepare=False)]

    def pages_read(self):
        return self.conn.execute("SELECT pages_read FROM mmidx_last_scan()").fetchone()[0]

    def verify(self):
        self.conn.execute("SELECT mmidx_check('i', true)")
        for query in [self.rows[max(self.rows)], self.random.choice(list(self.rows.values()))]:
            for condition, oracle in zip(CONDITIONS, ORACLES):
                assert sorted(self.find(condition, query)) == [
                    number for number, bits in self.rows.items() if oracle(bits, query)], condition
                assert self.pages_read() > 0
            nearest = self.conn.execute(
                "SELECT s <%%> %s FROM t ORDER BY 1 LIMIT 30", [text(query)])
            assert [distance for (distance,) in nearest] == sorted(
                jaccard(bits, query) for bits in self.rows.values())[:30]


@pytest.fixture
def molecules(conn):
    table = Molecules(conn)
    table.insert(2400)
    conn.execute("CREATE INDEX i ON t USING quickfilter (s) "
                 "WITH (weight_classes = 2, key_bits = suffix, bucket_capacity = 16)")
    return table


def test_answers_through_inserts_and_compaction(molecules):
    molecules.verify()
    molecules.insert(100)
    molecules.verify()

    # Long chains are compacted in place, and short ones are written anew.
    for wanted in (lambda number: number % 3 > 0), (lambda number: number % 16 == 1):
        molecules.keep(wanted)
        molecules.verify()
        molecules.insert(40)
        molecules.verify()


def test_a_second_page_that_regains_room_takes_any_row(molecules):
    conn = molecules.conn
    entries = conn.execute("SELECT entries FROM mmidx_buckets('i') WHERE address = 0").fetchone()[0]
    assert entries > 32 * 16
    add = "INSERT INTO t SELECT 0, %s FROM generate_series(1, %s::int)"
    conn.execute(add, [text(0), -entries % 16])

    # A scan starts with this long chain.  Keep its full head, and a few rows of its second page.
    conn.execute("SET enable_bitmapscan = off")
    conn.execute("DELETE FROM t WHERE ctid = ANY (ARRAY(SELECT ctid FROM t WHERE s @> %s "
                 "OFFSET 20))", [text(0)])
    conn.execute("VACUUM t")
    conn.execute(add, [text(1 << 31), 1])
    assert molecules.find("s @> %s", 1 << 31) == [0]
    conn.execute("SELECT mmidx_check('i')")


def test_containment_stops_early_in_a_bucket(molecules):
    molecules.find("s @> %s", 0)
    every_page = molecules.pages_read()
    assert molecules.find("s @> %s", 1 << 31) == []
    assert molecules.pages_read() < every_page / 2


def test_thousands_of_rows_come_from_a_plain_scan_in_the_order_of_the_table(molecules):
    molecules.conn.execute("INSERT INTO t SELECT 0 FROM generate_series(1, 3000); ANALYZE t")
    plan = molecules.conn.execute("EXPLAIN SELECT id FROM t WHERE s @> %s", [text(0)]).fetchone()
    assert plan[0].startswith("Index Scan using i")

    # A scan's first rows come as they are found, a bucket at a time.
    blocks = [block for (block,) in molecules.conn.execute(
        "SELECT (ctid::text::point)[0] FROM t WHERE s @> %s", [text(0)])]
    assert len(blocks) == 2400 and blocks[-800:] == sorted(blocks[-800:])


def test_a_bucket_too_large_to_sort_loses_no_row(conn):
    conn.execute("CREATE TABLE t AS SELECT (CASE WHEN n <= 2000 THEN n ELSE 4095 END)"
                 "::bitsignature(64) s FROM generate_series(1, 37000) n; "
                 "CREATE INDEX ON t USING quickfilter (s) WITH (key_bits = suffix); "
                 "SET enable_seqscan = off; SET enable_bitmapscan = off")
    assert conn.execute("SELECT count(*) FROM t WHERE s @> 0::bitsignature").fetchone() == (37000,)
    assert conn.execute("SELECT candidates FROM mmidx_last_scan()").fetchone() == (37000,)
