"""Values and indexes survive COPY, pg_dump, pg_upgrade and a newer version of mmidx."""

import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

import stored_data
from cluster import Cluster, hand_over, server_folder
from make_fixture import origin, relation_files
from statements import has_pgvector, skip_without_pgvector
from stored_data import check_changes, check_indexes, contents, copy_in, copy_out

FIXTURES = sorted(Path("test/fixtures").glob("*.tar.xz"))

# The widest values, which go to TOAST, and objects whose definitions name mmidx's.
EXTRAS = """
    CREATE TABLE widest (
        id int, v hbivec, s bitsignature DEFAULT 'x1', h colorhist, l string2d, many rgbavg[],
        ball hbivec_ball, c rgbavg GENERATED ALWAYS AS (rgbavg(h)) STORED,
        CHECK (l @> '(,)'));
    INSERT INTO widest VALUES (1,
        (SELECT array_agg(random() * 10 ^ (i % 83 - 45)) FROM generate_series(1, 16000) i),
        (SELECT string_agg(md5(i::text), '') FROM generate_series(1, 128) i)::bitsignature,
        (SELECT colorhist_from_pixels(string_agg(sha384(int4send(i)), ''), 64, 64, 4)
         FROM generate_series(1, 256) i),
        (SELECT string2d_agg(md5((i / 2)::text) || ',"é', random(), random())
         FROM generate_series(1, 1000) i),
        '{#fa0,NULL}', ROW('[1,2]', 0.5));
    INSERT INTO widest (id) VALUES (2);
    INSERT INTO widest (id, s) VALUES (3, '0101');
    CREATE INDEX ON widest USING hbi ((v::hbivec(16000))) WHERE hbivec_dims(v) = 16000;
    CREATE INDEX ON widest USING hash3d (hist_region(h, 0, 0, 1, 1));
    CREATE INDEX ON widest USING quickfilter (superimpose(labels(l), 64, 2));
    CREATE INDEX ON widest USING gist (l string2d_ops (siglen = 16));
    CREATE MATERIALIZED VIEW near AS SELECT id, v FROM colors WHERE v <-> '#888' <= 60;
    CREATE INDEX ON near USING hash3d (v)"""


def everything(conn):
    indexes = conn.execute("SELECT indexdef FROM pg_indexes WHERE schemaname = 'public' ORDER BY 1")
    # The binary form of an array or a row holds type OIDs, which a restore changes.
    widest = "(SELECT id, v, s, h, l, c, many::text, ball::text FROM widest) w"
    return (contents(conn), indexes.fetchall(), copy_out(conn, widest, "binary"),
            copy_out(conn, "near", "binary"))


@pytest.mark.parametrize("form", ["text", "binary"])
def test_copy(conn, form):
    stored_data.create(conn)
    conn.execute(EXTRAS)
    conn.execute("ALTER TABLE widest ALTER c DROP EXPRESSION")
    before = everything(conn)
    conn.execute("SET extra_float_digits = -15")
    for name in ["widest", *(table.name for table in stored_data.TABLES)]:
        data = copy_out(conn, name, form)
        conn.execute(f"TRUNCATE {name}")
        copy_in(conn, name, form, data)
    conn.execute("RESET extra_float_digits")
    assert everything(conn) == before
    check_indexes(conn)


@pytest.mark.parametrize("dump, restore", [
    (["--inserts"], ["psql", "-Xq", "-v", "ON_ERROR_STOP=1", "-f"]),
    (["--format=custom"], ["pg_restore", "--exit-on-error", "--jobs=2"])], ids=["sql", "archive"])
def test_dump_and_restore(conn, tmp_path, dump, restore):
    conn.execute('DROP EXTENSION mmidx; CREATE SCHEMA "Far away"; '
                 'CREATE EXTENSION mmidx SCHEMA "Far away"; SET search_path = public, "Far away"')
    stored_data.create(conn)
    conn.execute(EXTRAS)
    before = everything(conn)
    subprocess.run(["pg_dump", *dump, "-f", tmp_path / "dump"], check=True)
    conn.execute('DROP SCHEMA "Far away", public CASCADE; CREATE SCHEMA public')
    subprocess.run([*restore, tmp_path / "dump", "-d", conn.info.dbname], check=True)
    assert everything(conn) == before
    check_indexes(conn)


def all_programs(folder):
    """The private installation lacks some that pg_upgrade wants beside postgres."""
    private = Path(shutil.which("postgres")).parent
    installed = Path(subprocess.check_output(["pg_config", "--bindir"], text=True).strip())
    folder.mkdir()
    hand_over(folder)
    for name, path in {p.name: p for p in [*installed.iterdir(), *private.iterdir()]}.items():
        (folder / name).symlink_to(path)
    return folder


def create_extensions(conn):
    """Returns their tables.  The companion is left out where pgvector is absent."""
    extensions = ["mmidx", "mmidx_vector"] if has_pgvector(conn) else ["mmidx"]
    for name in extensions:
        conn.execute(f"CREATE EXTENSION IF NOT EXISTS {name} CASCADE")
    return [table for name in extensions for table in stored_data.TABLES_OF[name]]


def test_pg_upgrade():
    with server_folder() as folder:
        old, new = Cluster(folder, "old"), Cluster(folder, "new")
        with old.connect() as conn:
            tables = create_extensions(conn)
            stored_data.create(conn, tables)
            stored_data.check_formats(conn)
            conn.execute(f"{EXTRAS}; ANALYZE")
            before = everything(conn)
        programs = all_programs(folder / "bin")
        new.run("pg_upgrade", "--no-sync", "--username=postgres", "-b", programs, "-B", programs,
                "-d", old.data, "-D", new.data)
        with new.connect() as conn:
            assert everything(conn) == before
            check_indexes(conn, tables)
            check_changes(conn, tables)


def test_every_operator_class_is_stored(conn):
    for table in create_extensions(conn):
        conn.execute(stored_data.table_sql(table) + stored_data.index_sql(table))
    assert not conn.execute("""
        SELECT pg_describe_object(classid, objid, 0)
        FROM pg_depend JOIN pg_extension e ON e.oid = refobjid
        WHERE classid = 'pg_opclass'::regclass AND extname LIKE 'mmidx%'
            AND objid NOT IN (SELECT indclass[0] FROM pg_index)""").fetchall()


@pytest.mark.skipif(sys.byteorder != "little" or sys.maxsize < 2**32,
                    reason="the pages are those of a 64-bit little-endian machine")
@pytest.mark.parametrize("fixture", FIXTURES, ids=lambda path: path.name)
def test_files_of_an_earlier_version(conn, released_scripts, fixture):
    """They are read under that version's SQL, and then changed under this one's."""
    extension, release = origin(fixture)
    if extension == "mmidx_vector":
        skip_without_pgvector(conn)
    extensions = sorted({"mmidx", extension})
    tables = stored_data.tables_of_release(release, extension)
    with tarfile.open(fixture) as archive:
        members = {member.name: archive.extractfile(member).read() for member in archive}
    with server_folder() as folder:
        cluster = Cluster(folder)
        with cluster.connect() as conn:
            for name in extensions:
                conn.execute(f"CREATE EXTENSION {name} VERSION '{release}' CASCADE")
            conn.execute(members["schema.sql"])
            files = relation_files(conn, cluster)
        for name, path in files.items():
            path.write_bytes(members[f"{name}.pages"])
        # The pages have no checksums, and the log must go on from beyond their positions in it.
        cluster.run("pg_checksums", "--disable", "--no-sync", cluster.data, check=False)
        cluster.run("pg_resetwal", "--next-wal-file=000000010000000100000000", cluster.data)

        with cluster.connect() as conn:
            for name, data in contents(conn, tables).items():
                assert data == members[name], name
                table, form = name.split(".")
                conn.execute(f"CREATE TEMP TABLE copied (LIKE {table})")
                copy_in(conn, "copied", form, data)
                assert not conn.execute(f"TABLE {table} EXCEPT TABLE copied").fetchall(), name
                conn.execute("DROP TABLE copied")
            check_indexes(conn, tables)
            for name in extensions:
                conn.execute(f"ALTER EXTENSION {name} UPDATE")
                check_indexes(conn, tables)
            check_changes(conn, tables)
