"""mmidx_check() reports damage to what the signature file and the graph store."""

import struct

import pytest
from psycopg import errors

from indexes import METHODS
from test_damage import BODY, BUCKET, KIND, TRAILER, index  # noqa: F401

DIRECTORY, GRAPH = 7, 8
LABEL = TRAILER - 48
REAL = 1 << 30
FILTER, HRGRAPH = ([method for method in METHODS if method.name == name]
                   for name in ("quickfilter", "hrgraph"))


def first_block(index, kind):  # noqa: F811
    return next(block for block, page in enumerate(index.pages) if page[KIND] == kind)


def changing(offset, new_of):
    def change_word(page, block):
        struct.pack_into("=I", page, offset, new_of(*struct.unpack_from("=I", page, offset)))
    return change_word


def swap_first_heads(page, block):
    page[BODY:BODY + 8] = page[BODY + 4:BODY + 8] + page[BODY:BODY + 4]


@pytest.mark.parametrize("method", FILTER + HRGRAPH, ids=lambda method: method.name)
def test_the_file(conn, index):  # noqa: F811
    head = first_block(index, BUCKET)
    assert "is corrupted" in index.complaint(index.fullest(), changing(5000, lambda word: word ^ 1))
    assert "not the head of bucket 0" in index.complaint(head, changing(LABEL, lambda _: 1))
    assert "bucket 0 has depth 0" in index.complaint(head, changing(LABEL + 4, lambda _: 0))
    assert "not the head of bucket 0" in index.complaint(first_block(index, DIRECTORY),
                                                         swap_first_heads)
    conn.execute("SET enable_seqscan = off")
    with pytest.raises(errors.IndexCorrupted):
        conn.execute("SELECT * FROM t WHERE v <@ repeat('f', 64)::bitsignature")


@pytest.mark.parametrize("method", HRGRAPH, ids=["hrgraph"])
def test_the_graph(index):  # noqa: F811
    block = first_block(index, GRAPH)
    codes = struct.unpack_from("=2000I", index.pages[block], BODY)
    real = next(node for node, code in enumerate(codes) if code & REAL)
    for node, new_of, complaint in [(real, lambda code: code ^ REAL, "has rows but is not real"),
                                    (0, lambda code: code ^ 1, "lacks the edge"),
                                    (1, lambda code: code | 1, "code is impossible"),
                                    (1, lambda code: 0, "lacks the edge")]:
        assert complaint in index.complaint(block, changing(BODY + 4 * node, new_of))
