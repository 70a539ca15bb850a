"""Saves the files of stored_data.py's tables and indexes, as this version writes them.

    scripts/private-pg run -- python3 test/python/make_fixture.py test/fixtures/VERSION.tar.xz

A target named mmidx_vector--VERSION.tar.xz gets the tables of pgvector's types instead.
Every later version must open them, so a release's fixture is never made again.
"""

import io
import sys
import tarfile
from pathlib import Path

import stored_data
from cluster import Cluster, server_folder


def relation_files(conn, cluster):
    """Where each table and index has its main fork."""
    return {name: cluster.data / path for name, path in conn.execute(
        "SELECT relname, pg_relation_filepath(oid) FROM pg_class "
        "WHERE relnamespace = 'public'::regnamespace AND relkind IN ('r', 'i') ORDER BY 1")}


def origin(fixture):
    """The extension and the release that a fixture's name stands for."""
    extension, _, release = Path(fixture).name.removesuffix(".tar.xz").rpartition("--")
    return extension or "mmidx", release


def main(target):
    extension, release = origin(target)
    tables = stored_data.tables_of_release(release, extension)
    schema = "".join(f"{stored_data.table_sql(table)}\n{stored_data.index_sql(table)}"
                     for table in tables)
    with server_folder() as folder:
        cluster = Cluster(folder)
        with cluster.connect() as conn:
            conn.execute(f"CREATE EXTENSION {extension} CASCADE")
            stored_data.create(conn, tables)
            stored_data.check_indexes(conn, tables)
            members = {"schema.sql": schema.encode(), **stored_data.contents(conn, tables)}
            files = relation_files(conn, cluster)
        members |= {f"{name}.pages": path.read_bytes() for name, path in files.items()}

    with tarfile.open(target, "w:xz") as archive:
        for name, data in sorted(members.items()):
            header = tarfile.TarInfo(name)
            header.size = len(data)
            archive.addfile(header, io.BytesIO(data))


if __name__ == "__main__":
    main(*sys.argv[1:])
