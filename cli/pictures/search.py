"""The three questions about pictures: the SQL of each, and what its rows mean."""

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import psycopg
from psycopg import sql

from cli.database import Connection, value_of
from cli.errors import CommandError
from cli.pictures import store

# The recipe of docs/pictures.md.  t is a turned view of one picture, and v an upright one of
# another.  Any two plain views would pass it, so they must be whole, and nearer in every way.
IS_COPY = f"""\
hamming_within(v.hash, t.hash, 10) AND v.detail <~> t.detail <= 80
        AND (least(bit_count(v.hash), bit_count(t.hash)) > {store.PLAIN_BITS}
             OR t.n <= 8 AND v.detail <%> t.detail <= 0.5
                AND color_within(v.average, t.average, 6))"""

# The rest of the recipe, for pictures a and b.  Objects cut out on white can be 50 to 80 bits apart
# by their outlines alone, so then the colours must agree too.
IS_CONFIRMED = "(bits <= 48 OR hist_distance(a.hist, b.hist, 1) <= 0.1)"

# One picture stands for all that have the very same features, or n of them would give n^2 pairs.
# t is materialized so that the join meets all its rows at once, and can search for them in batches.
PAIRS = f"""\
WITH t AS MATERIALIZED (
    SELECT id, average, hash, detail, n
    FROM (SELECT min(id) AS id, hashes, details, average FROM mmidx_pictures
          WHERE error IS NULL{{first}}
          GROUP BY hashes, details, average) p,
        unnest(hashes, details) WITH ORDINALITY turns(hash, detail, n)
), pairs AS (
    SELECT t.id AS one, v.picture AS other, min(v.detail <~> t.detail) AS bits
    FROM t JOIN mmidx_views v ON {IS_COPY}
    WHERE v.picture <> t.id
    GROUP BY 1, 2
)
SELECT a.path, b.path AS copy, bits
FROM pairs JOIN mmidx_pictures a ON a.id = one JOIN mmidx_pictures b ON b.id = other
WHERE {IS_CONFIRMED}{{second}}"""

COLUMNS = "path, size, width, height"

LIKE = f"""\
WITH p AS MATERIALIZED (
    SELECT {{hist}}::colorhist AS hist
), t AS (
    SELECT {{average}}::rgbavg AS average, *
    FROM unnest({{hashes}}::bitsignature[],
                {{details}}::bitsignature[]) WITH ORDINALITY turns(hash, detail, n)
), copies AS (
    SELECT b.id
    FROM (SELECT v.picture, v.detail <~> t.detail AS bits FROM t JOIN mmidx_views v
          ON {IS_COPY}) near
    JOIN mmidx_pictures b ON b.id = picture, p a
    WHERE {IS_CONFIRMED}
), nearest AS (
    SELECT id FROM mmidx_pictures ORDER BY hist <-> (SELECT hist FROM p) LIMIT {{limit}}
)
SELECT {COLUMNS}, hist <-> (SELECT hist FROM p) AS distance, id IN (TABLE copies) AS is_copy
FROM mmidx_pictures
WHERE id IN (TABLE copies UNION TABLE nearest) AND error IS NULL
ORDER BY is_copy DESC, distance, path LIMIT {{limit}}"""

COLOR = f"""\
SELECT {COLUMNS}, share
FROM mmidx_pictures, LATERAL (
    SELECT sum(share) AS share FROM unnest(palette, shares) colors(color, share)
    WHERE color_within(color, {{color}}, {{tolerance}})) near
WHERE share > 0
ORDER BY share DESC, path LIMIT {{limit}}"""


class Match(NamedTuple):
    path: str
    size: int
    width: int
    height: int
    measure: float  # bits, a distance or a share, as the question has it
    is_copy: bool = False


def _composed(connection: Connection, template: str, **values: object) -> str:
    return template.format(**{name: sql.Literal(value).as_string(connection).strip()
                              for name, value in values.items()})


def _match(row: Sequence[Any]) -> Match:
    return Match(store.real_path(row[0]), *row[1:])


def matches(connection: Connection, query: str) -> list[Match]:
    return list(map(_match, connection.execute(query)))


def like_query(connection: Connection, name: str, file: bytes, limit: int) -> str:
    [(error, hist, average, hashes, details)] = connection.execute(
        "SELECT error, hist::text, average::text, "
        "ARRAY(SELECT 'x' || to_hex(unnest(hashes))), ARRAY(SELECT 'x' || to_hex(unnest(details))) "
        f"FROM (VALUES (%b::bytea)) f(file), {store.SUMMARY}", [file]).fetchall()
    if error:
        raise CommandError(f"{name}: {error}")
    return _composed(connection, LIKE, hist=hist, average=average, hashes=hashes, details=details,
                     limit=limit)


def parsed_color(connection: Connection, text: str) -> str:
    """In hexadecimal.  The # may be left out, since a shell takes it for a comment's start."""
    is_bare = len(text) in (3, 6) and all(digit in "0123456789abcdef" for digit in text.lower())
    try:
        return str(value_of(connection, "SELECT to_hex(%s::text::rgbavg)", ["#" * is_bare + text]))
    except psycopg.DataError:
        raise CommandError(f'"{text}" is not a colour',
                           "Write one as c00, '#cc0000' or 'rgb(204 0 0)'.") from None


def color_query(connection: Connection, color: str, tolerance: float, limit: int) -> str:
    return _composed(connection, COLOR, color=color, tolerance=tolerance, limit=limit)


def pairs_query(connection: Connection, roots: Sequence[str] = ()) -> str:
    if not roots:
        return PAIRS.format(first="", second="")
    return PAIRS.format(first=f" AND {store.within(connection, 'path', roots)}",
                        second=f" AND {store.within(connection, 'b.path', roots)}")


def _connected(pairs: Iterable[tuple[str, str, float]]) -> list[dict[str, float]]:
    """The groups that the pairs join, with each member's distance from its nearest copy."""
    parent: dict[str, str] = {}
    nearest: dict[str, float] = {}

    def root_of(path: str) -> str:
        while parent.setdefault(path, path) != path:
            parent[path] = parent[parent[path]]
            path = parent[path]
        return path

    for one, other, bits in pairs:
        parent[root_of(other)] = root_of(one)
        for path in one, other:
            nearest[path] = min(bits, nearest.get(path, bits))
    groups: dict[str, dict[str, float]] = defaultdict(dict)
    for path, bits in nearest.items():
        groups[root_of(path)][path] = bits
    return list(groups.values())


def _distinct_files(group: Iterable[Match]) -> list[Match]:
    """The best first.  A link is no copy of its target: deleting the target would lose both."""
    files: dict[str, Match] = {}
    for match in sorted(group, key=lambda match: (os.path.islink(match.path), match.path)):
        files.setdefault(os.path.realpath(match.path), match)
    return sorted(files.values(), key=lambda match: (-match.width * match.height, -match.size,
                                                     len(match.path), match.path))


def spare_bytes(group: Sequence[Match]) -> int:
    return sum(match.size for match in group[1:])


def groups(connection: Connection, query: str) -> list[list[Match]]:
    """Those whose further copies take the most room come first."""
    with connection.transaction():
        # Both queries see the same rows, though mmidx add may be running.
        connection.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; "
                           "SET LOCAL cursor_tuple_fraction = 1; SET LOCAL jit = off")
        with connection.cursor("pairs") as cursor:
            cursor.itersize = 10_000
            cursor.execute(query)
            found = _connected((one, other, bits) for one, other, bits in cursor)
        rows = {row[0]: row for row in connection.execute(
            f"SELECT {COLUMNS} FROM mmidx_pictures WHERE path IN (SELECT unnest(%b::text[]))",
            [[path for group in found for path in group]])}
    distinct = (_distinct_files(_match((*rows[path], bits)) for path, bits in group.items())
                for group in found)
    return sorted((group for group in distinct if len(group) > 1),
                  key=lambda group: (-spare_bytes(group), group[0].path))
