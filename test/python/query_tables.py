"""The tables that generated queries run on: the same rows behind every kind of relation."""

from dataclasses import dataclass

ROWS = 6000
READER = "regress_query_reader"


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    distances: tuple  # templates of {a} and {b}; the operators come first
    similarities: tuple = ()
    withins: tuple = ()


def vector_column(name, type_name, own):
    return Column(
        name, type_name,
        ("{a} <-> {b}", "{a} <=> {b}", "{a} <#> {b}", "{a} <+> {b}", "{a} <=> {b}",
         "l2_distance({a}, {b})", "cosine_distance({a}, {b})")
        + (("lp_distance({a}, {b}, 1)",) if own else ()),
        ("inner_product({a}, {b})",) + (("cosine_similarity({a}, {b})",) if own else ()),
        ("l2_within", "cosine_within", "l1_within") if own else ())


OWN_COLUMNS = [
    vector_column("v", "hbivec", own=True),
    Column("sig", "bitsignature", ("{a} <~> {b}", "{a} <%> {b}", "bit_count({a} # {b})"),
           ("jaccard_similarity({a}, {b})",), ("hamming_within", "jaccard_within")),
    Column("color", "rgbavg", ("{a} <-> {b}", "color_distance({a}, {b})"), (), ("color_within",)),
    Column("hist", "colorhist", ("{a} <-> {b}",), (), ("hist_within",)),
]
PGVECTOR_COLUMNS = [
    vector_column("pv", "vector", own=False),
    vector_column("ph", "halfvec", own=False),
    Column("pb", "bit(32)", ("{a} <~> {b}", "{a} <%> {b}", "bit_count({a} # {b})")),
]

# Values come from small grids, so that many tie.  Some are zero, and some NULL.
DOCS = f"""
SELECT FROM setseed(0.5);
CREATE TABLE docs AS
SELECT id, id % 50 AS tenant, hashint4(id) & 1023 AS rare, 0 AS topic, md5(id::text) AS title,
    CASE WHEN id % 701 = 0 THEN '[0,0,0,0,0,0]' WHEN id % 499 <> 0
        THEN ARRAY(SELECT floor(random() * 7) - 2 FROM generate_series(1, 6) WHERE id > 0)::hbivec
    END::hbivec(6) AS v,
    CASE WHEN id % 601 = 0 THEN 0 WHEN id % 503 <> 0 THEN hashint4(id) & hashint4(-id)
    END::bit(32)::bitsignature(32) AS sig,
    CASE WHEN id % 509 <> 0
        THEN rgbavg(floor(random() * 17) * 15, floor(random() * 17) * 15, floor(random() * 17) * 15)
    END AS color,
    CASE WHEN id % 521 <> 0
        THEN format('[{{%s:%s, %s:1}}]', id % 31, 1 + id % 7, 31 + id % 33)::colorhist END AS hist
FROM generate_series(1, {ROWS}) id;
UPDATE docs SET topic = coalesce(floor(v <-> '[1,1,1,1,1,1]'), 0);
"""

PGVECTOR = """
CREATE EXTENSION mmidx_vector CASCADE;
ALTER TABLE docs ADD pv vector(6), ADD ph halfvec(6), ADD pb bit(32);
UPDATE docs SET pv = v, ph = v::real[], pb = sig::bit(32);
"""

RELATIONS = f"""
CREATE TABLE trees AS TABLE docs;
CREATE TABLE unindexed AS TABLE docs;
CREATE TABLE guarded AS TABLE docs;
CREATE TABLE parted (LIKE docs) PARTITION BY RANGE (id);
CREATE TABLE parted_old PARTITION OF parted FOR VALUES FROM (0) TO ({ROWS // 3});
CREATE TABLE parted_new AS SELECT color AS moved, * FROM docs WHERE false;
ALTER TABLE parted_new DROP moved;
ALTER TABLE parted ATTACH PARTITION parted_new DEFAULT;
INSERT INTO parted TABLE docs;
CREATE TABLE probes AS SELECT * FROM docs WHERE id % 997 = 1 OR id IN (499, 601, 701);
CREATE TABLE crowd AS SELECT * FROM docs WHERE id % 331 = 2 OR id IN (499, 503, 521, 601, 701);
CREATE TABLE tenants AS SELECT i AS tenant, i % 5 AS tier FROM generate_series(0, 44) i;
ALTER TABLE tenants ADD PRIMARY KEY (tenant);

CREATE VIEW viewed AS SELECT * FROM docs WHERE id % 11 <> 0;
CREATE VIEW fenced WITH (security_barrier) AS SELECT * FROM docs WHERE id % 3 <> 0;
CREATE VIEW united AS SELECT * FROM docs WHERE id % 2 = 0 UNION ALL TABLE parted_old;
CREATE FUNCTION inlined(least_id int) RETURNS SETOF docs LANGUAGE sql STABLE
    AS 'SELECT * FROM docs WHERE id >= least_id';
CREATE FUNCTION opaque(n int) RETURNS int LANGUAGE plpgsql VOLATILE AS 'BEGIN RETURN n; END';

CREATE POLICY visible ON guarded USING (id % 7 <> 0);
CREATE POLICY visible ON parted USING (id % 13 <> 0);
ALTER TABLE guarded ENABLE ROW LEVEL SECURITY;
ALTER TABLE parted ENABLE ROW LEVEL SECURITY;
DROP ROLE IF EXISTS {READER};
CREATE ROLE {READER};
GRANT ALL ON ALL TABLES IN SCHEMA public TO {READER};

CREATE INDEX ON trees USING gist (v);
CREATE INDEX ON trees USING gist (v hbivec_l1_ops) WHERE tenant < 40;
CREATE INDEX ON trees USING gist (sig);
CREATE INDEX ON trees USING spgist (color);
CREATE INDEX ON trees USING hbi (hist);
CREATE INDEX ON trees (tenant);
"""

SOURCES = ["docs", "docs", "docs", "trees", "unindexed", "guarded", "parted", "viewed", "fenced",
           "united", "inlined(100)", "(SELECT * FROM docs WHERE rare > 100)"]


def indexes(table, with_pgvector):
    classes = [("v", "hbivec")] + ([("pv", "vector"), ("ph", "halfvec")] if with_pgvector else [])
    yield from (f"USING hbi ({column} {prefix}_{distance}_ops)"
                for column, prefix in classes for distance in ("l2", "l1", "cosine", "ip"))
    if with_pgvector:
        yield from (f"USING quickfilter (pb bit_{name}_ops)" for name in ("hamming", "jaccard"))
    yield from ("USING quickfilter (sig)", "USING hash3d (hist)", "(id)", "(tenant)", "(topic)")
    if table == "guarded":
        yield "USING hbi (hist)"
    yield "USING gist (color)" if table == "guarded" else "USING hash3d (color)"


def create(conn):
    """Returns the columns that can be searched."""
    with_pgvector = bool(
        conn.execute("SELECT FROM pg_available_extensions WHERE name = 'vector'").rowcount)
    conn.execute(DOCS + (PGVECTOR if with_pgvector else "") + RELATIONS)
    conn.execute("VACUUM FULL docs")
    for table in "docs", "guarded", "parted":
        for index in indexes(table, with_pgvector):
            conn.execute(f"CREATE INDEX ON {table} {index}")
    conn.execute("ANALYZE")

    # Autovacuum would change the plans in the middle of a run.
    for table in "docs", "trees", "unindexed", "guarded", "parted_old", "parted_new":
        conn.execute(f"ALTER TABLE {table} SET (autovacuum_enabled = off)")

    # Dead rows and update chains, which the statistics do not know of.
    conn.execute("DELETE FROM docs WHERE id % 97 = 5;"
                 "UPDATE docs SET title = upper(title) WHERE id % 41 = 0")
    return OWN_COLUMNS + (PGVECTOR_COLUMNS if with_pgvector else [])
