"""Runs tasks on several threads, each with a connection, so that the server uses as many cores."""

import os
import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TypeVar

import psycopg

from cli.database import Connection, Server

Task = TypeVar("Task")
Result = TypeVar("Result")

# Beyond this, a default job count would take too many of a server's usual 100 connections.
MOST_DEFAULT_JOBS = 64
PATIENCE_SECONDS = 2


def default_jobs() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST_DEFAULT_JOBS)


def _connect(server: Server, count: int) -> Iterator[Connection]:
    """Settles for fewer if the server has no more to give."""
    for number in range(count):
        try:
            yield server.connect()
        except psycopg.OperationalError:
            if number == 0:
                raise
            return


@contextmanager
def in_parallel(server: Server, jobs: int | None, work: Callable[[Connection, Task], Result],
                tasks: Sequence[Task]) -> Iterator[Iterator[tuple[Task, Result]]]:
    """Gives each task with its result as it is done.  Leaving early cancels the rest."""
    waiting = iter(tasks)
    finished: queue.SimpleQueue[tuple[Task, Result] | Exception] = queue.SimpleQueue()
    turn = threading.Lock()
    stop = threading.Event()

    def serve(connection: Connection) -> None:
        try:
            while not stop.is_set():
                with turn:
                    task = next(waiting, None)
                if task is None:
                    return
                finished.put((task, work(connection, task)))
        except Exception as error:  # The main thread raises it.
            finished.put(error)

    def results() -> Iterator[tuple[Task, Result]]:
        for _ in tasks:
            outcome = finished.get()
            if isinstance(outcome, Exception):
                raise outcome
            yield outcome
        for thread in workers:
            thread.join()

    workers: dict[threading.Thread, Connection] = {}
    try:
        # Each thread starts as soon as it has its connection, and works while the next is made.
        for connection in _connect(server, min(jobs or default_jobs(), len(tasks))):
            # One that hangs in reading a lost network disk must not keep the command from ending.
            thread = threading.Thread(target=serve, args=[connection], daemon=True)
            thread.start()
            workers[thread] = connection
        yield results()
    finally:
        stop.set()
        for thread, connection in workers.items():
            if thread.is_alive():
                with suppress(psycopg.Error):
                    connection.cancel()
        for thread, connection in workers.items():
            thread.join(PATIENCE_SECONDS)
            if not thread.is_alive():
                connection.close()
