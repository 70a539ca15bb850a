"""Runs a subcommand, and turns each way in which it can end into a message and an exit status.

Modules that need psycopg are imported late, so that --help and mistakes need no more than Python.
"""

import gc
import io
import os
import signal
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from cli import arguments, terminal
from cli.dependencies import need
from cli.errors import CommandError, describe
from cli.load.options import settle_format
from cli.session import chosen_server

# At Python's default of 700, the imports alone set off dozens of collections.
OBJECTS_A_COLLECTION = 100_000


class Interruption(KeyboardInterrupt):
    """A signal to end.  As a KeyboardInterrupt, it makes psycopg cancel the running query."""


def _interrupt(number: int, frame: object) -> None:
    raise Interruption(number)


def run(options: Namespace, launcher_folder: Path) -> int:
    if options.command == "load":
        settle_format(options)
    elif options.command == "like":
        options.file.stat()
    if getattr(options, "html", None):
        need("PIL", "--html")
    with chosen_server(options.db, launcher_folder) as server:
        if options.command == "load":
            from cli.load.command import load
            return load(server, options)
        if options.command == "psql":
            from cli.psql import run_psql
            return run_psql(server, options.arguments, launcher_folder)
        from cli.pictures.commands import COMMANDS
        return COMMANDS[options.command](server, options)


def _prepare_streams() -> None:
    """A closed stream is opened on the null device, so that no lock or socket takes its number."""
    for name, mode in ("stdin", "r"), ("stdout", "w"), ("stderr", "w"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _discard_output() -> None:
    """Keeps Python from trying once more, at its exit, to write what could not be written."""
    for stream in sys.stdout, sys.stderr:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def main(words: Sequence[str], launcher_folder: str) -> int:
    gc.set_threshold(OBJECTS_A_COLLECTION)
    _prepare_streams()
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        # A signal that is ignored, as under nohup, stays so.
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _interrupt)
    lines: Sequence[object] = []
    try:
        try:
            return run(arguments.parse(words), Path(launcher_folder))
        finally:
            sys.stdout.flush()
            # This spares the collection at exit from walking every module.
            gc.freeze()
    except Interruption as interruption:
        status, lines = 128 + int(interruption.args[0]), ["interrupted"]
    except BrokenPipeError:
        status = 128 + signal.SIGPIPE
    except CommandError as error:
        status, lines = 1, error.args
    except OSError as error:
        status, lines = 1, [describe(error)]
    if lines:
        with suppress(OSError):
            terminal.note(f"mmidx: {lines[0]}", *lines[1:])
    _discard_output()
    return status
