"""The experiments of the Quick Filter and HR graph papers, on the real indexes."""

import math
import statistics

import numpy as np
from numpy.typing import NDArray

from bench import binary_copy
from bench.database import Parameters
from bench.report import percent
from bench.run import Bench
from bench.suites import _signature_data as data

WIDTH, BITS_PER_TERM, TERMS_PER_ROW = 600, 10, 40
QUERY_TERMS = [1, 2, 5, 10, 20, 40]
QUERIES = 1000

OBJECTS = 15
Objects = NDArray[np.bool_]  # for each picture, whether it has each object
# The objects in a query, and the signatures that the paper's Quick Filter and graph examined.
TABLE_2 = [(3, 186.7, 127.68), (4, 107.59, 69.67), (5, 70.16, 40.6), (6, 45.35, 23.75),
           (7, 28.02, 13.69), (8, 17.34, 7.28), (9, 10.36, 3.78), (10, 5.63, 1.41)]
FORCED = {"enable_seqscan": "off"}


def _coded_terms(prefix: str, terms: int, count: int) -> str:
    return (f"SELECT n, superimpose(ARRAY(SELECT '{prefix}' || n || '/' || t "
            f"FROM generate_series(1, {terms}) t), {WIDTH}, {BITS_PER_TERM}) s "
            f"FROM generate_series(1, {count}) n")


def _savings_row(bench: Bench, table: str, terms: int) -> list[object]:
    db = bench.db
    [(buckets, overflow)] = db.execute(f"SELECT buckets, overflow FROM mmidx_stats('{table}_qf')")
    coded = db.execute(f"SELECT s::text, bit_count(s) FROM ({_coded_terms('q', terms, QUERIES)}) q")
    weight = statistics.fmean(weight for _, weight in coded)
    query = f"SELECT id FROM {table} WHERE s @> $1"
    with db.settings(FORCED):
        db.check_plan(query, coded[0][:1], f"{table}_qf")
        read = db.scan_counts(query, [row[:1] for row in coded]).pages_read
    level = math.log2(buckets)
    return [buckets + overflow, terms, weight, percent(1 - read / (buckets + overflow)),
            percent(1 - 2 ** (-level * weight / WIDTH)),
            percent(1 - (1 - weight / WIDTH / 2) ** level)]


def savings(bench: Bench) -> None:
    """Pages saved by the Quick Filter.

    Figure 4 of Rabitti and Zezula: f = 600, m = 10, D = 40, with suffix keys and the 25 entries
    of a 2 kB page. Their formula expects j = hw/f set bits in an address of h bits and reads
    2^-j of the file. That is optimistic, because the mean of 2^-j exceeds 2 to the mean of -j;
    the last column takes the mean afterwards, as (1 - w/2f)^h. Counts are means over 1,000 queries.
    """
    rows = []
    for count in 500, 8_000, 120_000:
        table = f"coded_{count}"
        bench.db.create_table(table, f"id int, s bitsignature({WIDTH})",
                              _coded_terms("r", TERMS_PER_ROW, bench.scaled(count, at_least=100)))
        bench.db.build_index(f"{table}_qf", f"{table} USING quickfilter (s) "
                                            "WITH (key_bits = suffix, bucket_capacity = 25)")
        rows += [_savings_row(bench, table, terms) for terms in QUERY_TERMS]
    bench.report.table(["Pages", "Query terms", "Query weight", "Saved", "The paper's formula",
                        "Expected value"], rows)


def _pictures(rng: np.random.Generator, count: int, fewest: int, most: int) -> Objects:
    ranks = rng.permuted(np.tile(np.arange(OBJECTS), (count, 1)), axis=1)
    return ranks < rng.integers(fewest, most + 1, (count, 1))


def _column(pictures: Objects) -> binary_copy.Bytes:
    return data.column(np.packbits(pictures, axis=1), OBJECTS)


def _examined(bench: Bench, table: str, queries: Objects) -> float:
    query = f"SELECT id FROM {table} WHERE s @> $1"
    parameters: list[Parameters] = [(bytes(value),) for value in _column(queries)]
    with bench.db.settings(FORCED):
        bench.db.check_plan(query, parameters[0], f"{table}_index")
        return bench.db.scan_counts(query, parameters).entries_examined


def _examined_without_overflow(pictures: Objects, queries: Objects) -> float:
    """For the shortest suffix that leaves no bucket with more than four signatures."""
    depth = next((depth for depth in range(1, OBJECTS)
                  if np.unique(pictures[:, -depth:], axis=0, return_counts=True)[1].max() <= 4),
                 OBJECTS)
    return statistics.fmean((pictures >= query)[:, -depth:].all(axis=1).sum() for query in queries)


def graph(bench: Bench) -> None:
    """Signatures examined by the HR graph.

    Table 2 of its paper: 1,000 pictures with 5 to 12 of 15 objects, and 100 queries a row. The
    quickfilter index has suffix keys and buckets of four, and gets its rows one by one; with
    `fillfactor = 10` every overflow splits one bucket.

    The graph's counts agree with the paper's. Its Quick Filter examined fewer signatures than a
    file of at most one split an insert can, so its reduction is smaller. The last column is
    calculated, for a file that splits until no bucket overflows, and does match the paper.
    """
    rng = np.random.default_rng(1)
    pictures = _pictures(rng, 1000, 5, 12)
    for table, method in [("filtered", "quickfilter (s) WITH (key_bits = suffix, "
                                       "bucket_capacity = 4, fillfactor = 10)"),
                          ("graphed", "hrgraph (s)")]:
        bench.db.execute(f"CREATE TEMP TABLE {table} (id serial, s bitsignature({OBJECTS}));"
                         f"CREATE INDEX {table}_index ON {table} USING {method}")
        binary_copy.copy_rows(bench.db.connection, table, {"s": _column(pictures)})

    counts = {}
    for fewest, their_filter, their_graph in TABLE_2:
        queries = _pictures(rng, 100, fewest, fewest + 2)
        counts[f"{fewest} to {fewest + 2}"] = [
            _examined(bench, "graphed", queries), _examined(bench, "filtered", queries),
            their_graph, their_filter, _examined_without_overflow(pictures, queries)]
    counts["Mean"] = means = list(map(statistics.fmean, zip(*counts.values())))
    bench.report.at_most("Signatures examined, against quickfilter", means[0] / means[1], 0.5)
    bench.report.table(["Objects in a query", "hrgraph", "quickfilter", "Paper: graph",
                        "Paper: Quick Filter", "Without overflow"],
                       [[objects, *row] for objects, row in counts.items()])
