"""A table of each type under every kind of index, and the proof that a copy of them is intact."""

from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class Table:
    name: str
    column: str
    value: str  # a random one, which may use the row number "id"
    special: list[str]
    rows: int  # enough that each index has several pages and a tree has two levels
    indexes: dict[str, tuple[str, list[str]]]  # each one's definition, and its searches
    since: dict[str, str] = field(default_factory=dict)  # the release of each index after 0.1.0
    release: str = "0.1.0"  # the first whose fixture has the table


CONTAINMENT = ["v @> ({0} & {1})", "v <@ ({0} | {1})", "v = {0}"]
SIGNATURE = [*CONTAINMENT, "hamming_within(v, {0}, 50)", "<~>", "<%>"]
COLOR = ["color_within(v, {0}, 70)", "v = {0}", "<->"]
HISTOGRAM = ["hist_within(v, {0}, 0.9)", "<->"]
LAYOUT = ["v @> {0}", "v @>~ '(a < b, )'", "v @> '(a < b, b < a)'", "v @>= '(a < b < c, )'"]
L2 = ["l2_within(v, {0}, 2)", "<->"]
L1 = ["l1_within(v, {0}, 9)", "<+>"]
ORDINARY = {"btree": ("btree (v)", ["v < {0}", "v = {0}"]), "hash": ("hash (v)", ["v = {0}"])}

BITS = "('x' || md5(random()::text))::bit(125)"
ODD_BITS = ["0" * 125, "1" * 125]
VECTOR = ("(SELECT array_agg(round(64 * sin(id * (1 + d % 3)) + 8 * random()) / 256) "
          "FROM generate_series(1, 64) d)")
ODD_VECTORS = [str([0] * 64), str([-0.0, 1e-45, 0.1, 3e38] * 16)]

TABLES = [
    Table("signatures", "bitsignature(125)", f"{BITS}::bitsignature", ODD_BITS, 400,
          {"quickfilter": ("quickfilter (v) WITH (bucket_capacity = 40)", SIGNATURE),
           "suffix": ("quickfilter (v) WITH (key_bits = suffix)", SIGNATURE),
           "substrings": ("quickfilter (v) WITH (substrings = 3, bucket_capacity = 8)",
                          [*SIGNATURE, "hamming_within(v, {0}, 2)"]),
           "classes": ("quickfilter (v) WITH (weight_classes = 4)", SIGNATURE),
           "hrgraph": ("hrgraph (v) WITH (graph_bits = 8)", CONTAINMENT),
           "gist": ("gist (v)", SIGNATURE), **ORDINARY},
          {"substrings": "0.2.0", "classes": "0.2.0"}),
    Table("colors", "rgbavg", "rgbavg(random() * 255, random() * 255, floor(random() * 256))",
          ["#000", "#fff", "(1e-45,0.1,254.99998)"], 500,
          {"hash3d": ("hash3d (v) WITH (bucket_capacity = 30, red_depth = 0)", COLOR),
           "gist": ("gist (v)", COLOR), "spgist": ("spgist (v)", COLOR), **ORDINARY}),
    Table("histograms", "colorhist",
          "colorhist_from_pixels(substr(sha224(random()::text::bytea), 1, 12), 2, 2, 1 + id % 3)",
          ["[{63:1}]", f"[{','.join(f'{{{cell}:1,{63 - cell}:2}}' for cell in range(64))}]"], 100,
          {"hash3d": ("hash3d (v) WITH (red_depth = 0, green_depth = 0)", HISTOGRAM),
           "hash3d_level1": ("hash3d (v colorhist_level1_ops)", HISTOGRAM),
           "hbi": ("hbi (v)", HISTOGRAM),
           "hbi_level1": ("hbi (v colorhist_level1_ops)", HISTOGRAM), **ORDINARY}),
    Table("layouts", "string2d",
          "(SELECT string2d_agg(chr(97 + floor(random() * 4)::int), floor(random() * 4), "
          "floor(random() * 4)) FROM generate_series(0, id % 6))",
          ["(,)", '(é : 猫#999999999 = "a\t\\""\n", traffic light < é < é)'], 120,
          {"gin": ("gin (v)", LAYOUT), "gist": ("gist (v)", LAYOUT), **ORDINARY}),
    Table("vectors", "hbivec(64)", VECTOR, ODD_VECTORS, 360,
          {"cells": ("hbi (v)", L2), "tiered": ("hbi (v) WITH (filter = tiered)", L2),
           "bitmap": ("hbi (v) WITH (filter = bitmap, bitmaps = 3)", L2),
           "va": ("hbi (v) WITH (filter = va)", L2), "l1": ("hbi (v hbivec_l1_ops)", L1),
           "cosine": ("hbi (v hbivec_cosine_ops)", ["cosine_within(v, {0}, 0.5)", "<=>"]),
           "ip": ("hbi (v hbivec_ip_ops)", ["<#>"]),
           "gist": ("gist (v)", L2), "gist_l1": ("gist (v hbivec_l1_ops)", L1), **ORDINARY},
          {"cells": "0.2.0"}),
    # These are rows enough to fit a model, with a rotation and several tiers.
    Table("embeddings", "hbivec(256)",
          "(SELECT array_agg(round(8 * sin(id * (1 + d % 64) ^ 2 / 7.0)) / 8) "
          "FROM generate_series(1, 256) d)",
          [str([0] * 256)], 1600,
          {"cells": ("hbi (v)", L2), "tiered": ("hbi (v) WITH (filter = tiered)", L2),
           "cosine": ("hbi (v hbivec_cosine_ops)", ["cosine_within(v, {0}, 0.5)", "<=>"])},
          release="0.2.0"),
]


def pgvector_indexes(type_name):
    searches = {"l2": ["v <-> {0} <= 2", "<->"], "l1": ["v <+> {0} <= 9", "<+>"],
                "cosine": ["v <=> {0} <= 0.5", "<=>"], "ip": ["<#>"]}
    return {name: (f"hbi (v {type_name}_{name}_ops)", searches[name]) for name in searches}


# These need pgvector, so they have fixtures of their own.
COMPANION_TABLES = [
    Table("singles", "vector(64)", VECTOR, ODD_VECTORS, 360, pgvector_indexes("vector")),
    Table("halves", "halfvec(64)", VECTOR, [str([0] * 64), str([-0.0, 6e-8, 0.1, 65504] * 16)], 360,
          pgvector_indexes("halfvec"), release="0.2.0"),
    Table("bits", "bit(125)", BITS, ODD_BITS, 400,
          {"hamming": ("quickfilter (v bit_hamming_ops) WITH (substrings = 3, bucket_capacity = 8)",
                       ["v <~> {0} <= 2", "v <~> {0} <= 50", "<~>"]),
           "jaccard": ("quickfilter (v bit_jaccard_ops) WITH (weight_classes = 4)",
                       ["v <%> {0} <= 0.6", "<%>"])},
          release="0.2.0"),
]

TABLES_OF = {"mmidx": TABLES, "mmidx_vector": COMPANION_TABLES}


def tables_of_release(release, extension="mmidx"):
    """The tables with the indexes that a release could make."""
    def numbers(version):
        return [int(number) for number in version.split(".")]

    def existed(since):
        return numbers(since) <= numbers(release)

    return [replace(table, indexes={name: index for name, index in table.indexes.items()
                                    if existed(table.since.get(name, table.release))})
            for table in TABLES_OF[extension] if existed(table.release)]


def table_sql(table):
    return f"CREATE TABLE {table.name} (id int, v {table.column});"


def index_sql(table):
    return "".join(f"CREATE INDEX {table.name}_{name} ON {table.name} USING {definition};\n"
                   for name, (definition, _) in table.indexes.items())


def add_rows(conn, table, first, last):
    conn.execute(f"INSERT INTO {table.name} SELECT id, {table.value} "
                 f"FROM generate_series({first}, {last}) id")


def create(conn, tables=TABLES):
    """Leaves pages that a build, a VACUUM, and inserts before and after it each have written."""
    conn.execute("SELECT setseed(0.8)")
    for table in tables:
        built = table.rows * 3 // 4
        conn.execute(table_sql(table))
        add_rows(conn, table, 1, built)
        conn.execute(index_sql(table))
        add_rows(conn, table, built + 1, table.rows)
        conn.cursor().executemany(f"INSERT INTO {table.name} VALUES (-%s, %s)",
                                  enumerate([None, *table.special]))
        conn.execute(f"DELETE FROM {table.name} WHERE id % 10 = 9")
        conn.execute(f"VACUUM (FREEZE, INDEX_CLEANUP) {table.name}")
        add_rows(conn, table, 3 * table.rows, 3 * table.rows + 20)
        conn.execute(f"VACUUM (FREEZE, INDEX_CLEANUP off) {table.name}")


def check_formats(conn):
    """What create() leaves must include the formats that only some data and options bring out."""
    for index, layout in [("embeddings_cells", "cells: % principal components % tiers%"),
                          ("embeddings_cosine", "cells: % principal components % tiers%"),
                          ("embeddings_tiered", "tiered: % principal components %"),
                          ("vectors_cells", "cells: not fitted%"),
                          ("signatures_substrings", "%3 substrings%"),
                          ("signatures_classes", "%4 weight classes%")]:
        assert conn.execute("SELECT layout LIKE %s FROM mmidx_stats(%s)",
                            [layout, index]).fetchone()[0], index
    kinds = conn.execute("SELECT DISTINCT key FROM mmidx_buckets('embeddings_cells') ORDER BY 1")
    assert kinds.fetchall() == [("inbox",), ("organised",)]


def copy_out(conn, name, form):
    statement = f"COPY (SELECT * FROM {name} ORDER BY id) TO STDOUT (FORMAT {form})"
    with conn.cursor().copy(statement) as rows:
        return b"".join(bytes(row) for row in rows)


def copy_in(conn, name, form, data):
    with conn.cursor().copy(f"COPY {name} FROM STDIN (FORMAT {form})") as rows:
        rows.write(data)


def contents(conn, tables=TABLES):
    return {f"{table.name}.{form}": copy_out(conn, table.name, form)
            for table in tables for form in ("text", "binary")}


def queries(table, searches):
    """A search is a condition on "v" or an operator to order by."""
    for first in 3, table.rows - 2:
        operands = [f"(SELECT v FROM {table.name} WHERE id = {id})" for id in (first, first + 2)]
        for search in searches:
            if "v" in search:
                yield f"SELECT id FROM {table.name} WHERE {search.format(*operands)} ORDER BY id"
            else:
                distance = f"v {search} {operands[0]}"
                yield f"SELECT ({distance})::text FROM {table.name} ORDER BY {distance}"


def check_indexes(conn, tables=TABLES):
    """Each index in turn, with the others dropped, must answer as the table does."""
    for table in tables:
        names = {f"{table.name}_{name}": index for name, index in table.indexes.items()}
        for name, (definition, searches) in names.items():
            if definition.startswith(("quickfilter", "hrgraph", "hash3d", "hbi")):
                conn.execute(f"SELECT mmidx_check('{name}', true)")
            with conn.transaction(force_rollback=True):
                conn.execute(f"DROP INDEX {', '.join(names.keys() - {name})}; "
                             "SET LOCAL enable_seqscan = off; SET LOCAL jit = off")
                answers = {}
                for query in queries(table, searches):
                    assert f" {name} " in str(conn.execute(f"EXPLAIN {query}").fetchall()), query
                    answers[query] = conn.execute(query).fetchall()
                conn.execute(f"DROP INDEX {name}")
                for query, answer in answers.items():
                    assert answer and answer == conn.execute(query).fetchall(), (name, query)


def check_changes(conn, tables=TABLES):
    for table in tables:
        add_rows(conn, table, table.rows + 1, 2 * table.rows)
        conn.execute(f"DELETE FROM {table.name} WHERE id % 10 = 6")
        conn.execute(f"VACUUM (INDEX_CLEANUP) {table.name}")
    check_indexes(conn, tables)
