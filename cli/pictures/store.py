"""The two tables that index pictures, and how a file's path is kept in them as text."""

import os
import re
from collections.abc import Iterable, Sequence

from psycopg import sql

from cli import terminal
from cli.database import ADD_LOCK, Connection, value_of
from cli.errors import CommandError

SCHEMA = """
CREATE TABLE mmidx_pictures (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    path text COLLATE "C" NOT NULL UNIQUE,
    size bigint NOT NULL, modified bigint NOT NULL, changed bigint NOT NULL, volume text NOT NULL,
    error text, format text, width int, height int, average rgbavg, hist colorhist,
    hashes bitsignature[], details bitsignature[], palette rgbavg[], shares real[]
) WITH (toast_tuple_target = 8160);
CREATE INDEX ON mmidx_pictures USING hash3d (hist);

CREATE TABLE mmidx_views (
    picture bigint NOT NULL REFERENCES mmidx_pictures ON DELETE CASCADE,
    hash bitsignature(64) NOT NULL, detail bitsignature(256) NOT NULL, average rgbavg NOT NULL
);
CREATE INDEX ON mmidx_views (picture);
CREATE INDEX ON mmidx_views USING quickfilter (hash)"""

# A hash with so few bits set is plain: that of a flat area, stripes or a symmetric shape.
PLAIN_BITS = 8

# The features of the bytes in f.file.  A picture that is blank over white, as a white icon on
# transparency is, is decoded again over grey.
SUMMARY = """\
LATERAL (
    SELECT s.*, (SELECT rgbavg(least(sum(red(c) * share), 255), least(sum(green(c) * share), 255),
                               least(sum(blue(c) * share), 255))
                 FROM unnest(s.palette, s.shares) colors(c, share)) AS average
    FROM image_summary(f.file, srgb => true) white,
        coalesce(bit_count(white.hashes[1]) = 1 AND white.format <> 'JPEG'
                 AND color_within(white.palette[1], '#fff', 1), false) is_blank,
        LATERAL (SELECT white.* WHERE NOT is_blank
                 UNION ALL
                 SELECT * FROM image_summary(f.file, srgb => true, background => '#888')
                 WHERE is_blank) s
) s"""

ESCAPE = re.compile(rb"\\(\\|x[0-9a-f]{2})")


def stored_path(connection: Connection, path: str) -> str:
    r"""A backslash is doubled, and a byte that the database cannot hold is written as \xe9."""
    is_unicode = connection.info.parameter_status("server_encoding") in ("UTF8", "SQL_ASCII")
    return os.fsencode(path).replace(b"\\", b"\\\\").decode("utf-8" if is_unicode else "ascii",
                                                            "backslashreplace")


def real_path(stored: str) -> str:
    return os.fsdecode(ESCAPE.sub(
        lambda match: b"\\" if match[1] == b"\\" else bytes([int(match[1][1:], 16)]),
        stored.encode()))


def within(connection: Connection, column: str, roots: Sequence[str]) -> str:
    """A condition that a path is one of the roots, or lies below one."""
    def array(paths: Iterable[str]) -> str:
        literal = sql.Literal([stored_path(connection, path) for path in paths]) \
            .as_string(connection).strip()
        # --sql shows this, so what a terminal would obey is escaped.
        escaped = terminal.UNPRINTABLE.sub(lambda match: f"\\u{ord(match[0]):04x}", literal)
        return literal if escaped == literal else f"E{escaped.removeprefix('E')}"

    folders = (os.path.join(root, "") for root in roots if not os.path.isfile(root))
    return f"({column} = ANY ({array(roots)}) OR {column} ^@ ANY ({array(folders)}))"


def exists(connection: Connection) -> bool:
    return bool(value_of(connection, "SELECT to_regclass('mmidx_pictures') IS NOT NULL"))


def create(connection: Connection) -> None:
    """The caller is the sole writer."""
    if not exists(connection):
        connection.execute(SCHEMA)


def require_pictures(connection: Connection, roots: Sequence[str] = ()) -> None:
    for root in roots or ["/"]:
        if not (exists(connection) and value_of(
                connection, "SELECT true FROM mmidx_pictures WHERE error IS NULL AND "
                            f"{within(connection, 'path', [root])} LIMIT 1")):
            raise CommandError(f"no pictures have been added{f' from {root}' if roots else ''}",
                               "Run mmidx add FOLDER first.")


def become_sole_writer(connection: Connection) -> None:
    """The lock is held until the connection is closed."""
    if not value_of(connection, "SELECT pg_try_advisory_lock(%s)", [ADD_LOCK]):
        terminal.note("Waiting for another mmidx add to finish.")
        connection.execute("SELECT pg_advisory_lock(%s)", [ADD_LOCK])
