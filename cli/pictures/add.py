"""Brings the index into line with some folders."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

from cli import terminal
from cli.database import Connection, Server, value_of
from cli.pictures import store
from cli.pictures.files import OTHER_FILE
from cli.pictures.insert import Inserter, batches
from cli.pictures.walk import File, Walk, is_within
from cli.workers import in_parallel

# The tables are analyzed again when this share of their rows has changed.
ANALYZED_SHARE = 0.05

# These errors of image_summary may come from a busy server, so every run tries such a file again.
PASSING_FAILURE = re.compile("takes too long|out of memory|ended unexpectedly")


@dataclass
class Outcome:
    pictures: int = 0  # that the index now has below the roots
    added: int = 0
    forgotten: int = 0
    unreadable: dict[str, str] = field(default_factory=dict)  # the cause for each path
    other_files: list[str] = field(default_factory=list)
    links: list[str] = field(default_factory=list)  # to folders, which were not followed
    unplugged: Counter[str] = field(default_factory=Counter)  # the pictures kept, by folder


def _is_empty(folder: str) -> bool:
    try:
        with os.scandir(folder) as entries:
            return not any(entries)
    except OSError:
        return False


def _sort_out(connection: Connection, roots: Sequence[str], walk: Walk, retry: bool,
              outcome: Outcome) -> tuple[list[int], list[File]]:
    """Returns the rows that are out of date, and the files to read."""
    empty_roots = list(filter(_is_empty, roots))
    is_mounted = cache(os.path.ismount)
    unread = dict(walk.files)
    stale = []
    for number, stored, size, modified, changed, stored_volume, error in connection.execute(
            "SELECT id, path, size, modified, changed, volume, error FROM mmidx_pictures "
            f"WHERE {store.within(connection, 'path', roots)}"):
        path = store.real_path(stored)
        if file := walk.files.get(path):
            if (file.size, file.modified) != (size, modified) \
                    or error and (retry or PASSING_FAILURE.search(error)):
                stale.append(number)
            elif file.changed == changed:
                del unread[path]
            elif os.access(path, os.R_OK):
                stale.append(number)
        elif not walk.is_obscured(path):
            # A disk that is not mounted leaves an empty folder, or none.
            volume = store.real_path(stored_volume)
            absent = [root for root in empty_roots if is_within(path, root)] \
                or [volume] * (not is_mounted(volume))
            if not absent:
                stale.append(number)
                outcome.forgotten += error is None
            elif error is None:
                outcome.unplugged[absent[0]] += 1
    return stale, sorted(unread.values())


def _analyze(connection: Connection, changes: int) -> None:
    """The private server is seldom up for long enough that autovacuum would do this."""
    if changes > max(0, ANALYZED_SHARE * value_of(
            connection, "SELECT reltuples FROM pg_class WHERE oid = 'mmidx_pictures'::regclass")):
        connection.execute("VACUUM (ANALYZE) mmidx_pictures (id, path, error, hist), mmidx_views")


def _count(connection: Connection, roots: Sequence[str]) -> int:
    return int(value_of(connection, "SELECT count(*) FROM mmidx_pictures WHERE error IS NULL AND "
                                    f"{store.within(connection, 'path', roots)}"))


def add(server: Server, roots: Sequence[str], jobs: int | None = None,
        retry: bool = False) -> Outcome:
    """The roots are real paths."""
    with server.connect() as connection:
        server.require_extension(connection)
        store.become_sole_writer(connection)
        store.create(connection)

        walk = Walk()
        with terminal.progress("Files found") as report:
            walk.search(roots, report)
        outcome = Outcome(unreadable=dict(walk.obstacles), links=walk.links)
        stale, unread = _sort_out(connection, roots, walk, retry, outcome)
        if stale:
            connection.execute("DELETE FROM mmidx_pictures WHERE id = ANY (%s)", [stale])
        kept = _count(connection, roots)

        done = 0
        with terminal.progress("Reading", len(unread)) as report, \
                in_parallel(server, jobs, Inserter(), list(batches(unread))) as results:
            for batch, failures in results:
                outcome.unreadable |= failures
                done += len(batch)
                report(done)
        _analyze(connection, len(stale) + len(unread))

        outcome.pictures = _count(connection, roots)
        outcome.added = outcome.pictures - kept
        for stored, error in connection.execute(
                "SELECT path, error FROM mmidx_pictures WHERE error IS NOT NULL AND "
                f"{store.within(connection, 'path', roots)} ORDER BY path"):
            path = store.real_path(stored)
            if path in walk.files and error == OTHER_FILE:
                outcome.other_files.append(path)
            elif path in walk.files:
                outcome.unreadable.setdefault(path, error)
    return outcome


def forget(server: Server, root: str) -> int | None:
    """Returns how many pictures there were, or None if the index had no file there at all."""
    with server.connect() as connection:
        store.become_sole_writer(connection)
        if not store.exists(connection):
            return None
        pictures = _count(connection, [root])
        files = connection.execute("DELETE FROM mmidx_pictures WHERE "
                                   f"{store.within(connection, 'path', [root])}").rowcount
        _analyze(connection, files)
    return pictures if files else None
