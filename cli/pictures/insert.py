"""Sends files to the server, which decodes them and stores their features."""

from collections.abc import Iterable, Iterator, Sequence

import psycopg

from cli.database import Connection
from cli.pictures.files import OTHER_FILE, read_picture
from cli.pictures.store import PLAIN_BITS, SUMMARY, stored_path
from cli.pictures.walk import File

# Small files go together to save round trips.  Each batch is a transaction.
BATCH_FILES = 16
BATCH_BYTES = 2**22

ROW = "(%s::text, %s::bigint, %s::bigint, %s::bigint, %s::text, %b::bytea)"
INSERT = f"""\
WITH added AS (
    INSERT INTO mmidx_pictures (path, size, modified, changed, volume, error, format, width, height,
                                average, hist, hashes, details, palette, shares)
    SELECT path, size, modified, changed, volume,
        CASE WHEN file IS NULL THEN '{OTHER_FILE}' ELSE error END, format, width, height,
        CASE WHEN hist IS NOT NULL THEN average END, hist, hashes, details, palette, shares
    FROM (VALUES {{rows}}) f(path, size, modified, changed, volume, file), {SUMMARY}
    ON CONFLICT (path) DO NOTHING
    RETURNING id, hashes, details, average)
INSERT INTO mmidx_views
SELECT id, hash, detail, average
FROM added, unnest(hashes, details) WITH ORDINALITY v(hash, detail, n)
WHERE n = 1 OR mod(n, 8) = 1 AND bit_count(hash) > {PLAIN_BITS}"""

# A plan made for each batch would copy the files.  A crash may lose the last batches, which the
# next run then reads again.
SETTINGS = "SET plan_cache_mode = force_generic_plan; SET synchronous_commit = off; SET jit = off"

# The classes of error that one file can cause: bad data, a limit, the decoder's death, or too
# little memory.  Such a file gets no row, and so is tried again by the next run.
FAULTS_OF_A_FILE = ("22", "54", "0A", "38", "53200")


def batches(files: Iterable[File]) -> Iterator[list[File]]:
    batch: list[File] = []
    size = 0
    for file in files:
        if batch and (len(batch) == BATCH_FILES or size + file.size > BATCH_BYTES):
            yield batch
            batch, size = [], 0
        batch.append(file)
        size += file.size
    if batch:
        yield batch


class Inserter:
    def __init__(self) -> None:
        self._prepared: set[Connection] = set()

    def __call__(self, connection: Connection, batch: Sequence[File]) -> dict[str, str]:
        """Returns the cause for each file that got no row."""
        if connection not in self._prepared:
            connection.execute(SETTINGS)
            self._prepared.add(connection)
        failures: dict[str, str] = {}
        rows: dict[str, Sequence[object]] = {}
        for file in batch:
            try:
                rows[file.path] = (stored_path(connection, file.path), file.size, file.modified,
                                   file.changed, stored_path(connection, file.volume),
                                   read_picture(file.path))
            except OSError as error:
                failures[file.path] = error.strerror or str(error)
        return failures | self._insert(connection, rows) if rows else failures

    def _insert(self, connection: Connection, rows: dict[str, Sequence[object]]) -> dict[str, str]:
        try:
            connection.execute(INSERT.format(rows=", ".join([ROW] * len(rows))),
                               [value for row in rows.values() for value in row], prepare=True)
        except psycopg.Error as error:
            if not (error.sqlstate or "").startswith(FAULTS_OF_A_FILE):
                raise
            if len(rows) == 1:
                return dict.fromkeys(rows, str(error.diag.message_primary))
            return {failed: cause for path, row in rows.items()
                    for failed, cause in self._insert(connection, {path: row}).items()}
        return {}
