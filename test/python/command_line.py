"""Runs the mmidx command in the test's own process, which saves starting Python each time."""

import contextlib
import io
from pathlib import Path
from typing import NamedTuple

from cli import arguments, main
from cli.errors import CommandError, describe


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def mmidx(*words, status=0):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            ended = main.run(arguments.parse([str(word) for word in words]), Path())
        except (CommandError, OSError) as error:
            ended = 1
            print(describe(error) if isinstance(error, OSError) else error, file=err)
        except SystemExit as exit:
            ended = exit.code
    assert ended == status, (words, out.getvalue(), err.getvalue())
    return Outcome(ended, out.getvalue(), err.getvalue())
