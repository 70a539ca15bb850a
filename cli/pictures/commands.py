"""The subcommands for pictures: what each prints, and its exit status."""

import os
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

from cli import terminal
from cli.database import Connection, Server
from cli.pictures import add, answers, search, store
from cli.pictures.answers import Answer
from cli.pictures.files import read_picture
from cli.terminal import counted, shell_word

KINDS_SHOWN = 5


def _roots(options: Namespace) -> list[str]:
    return [os.path.realpath(folder) for folder in options.folders]


def _note_other_files(paths: list[str]) -> None:
    kinds = Counter(os.path.splitext(path)[1].lower() or "no suffix" for path in paths)
    listed = ", ".join(f"{kind} ({count:,})" for kind, count in kinds.most_common(KINDS_SHOWN))
    terminal.note(f"Passed over {counted(len(paths), 'file')} of other kinds: {listed}"
                  f"{' and more' if len(kinds) > KINDS_SHOWN else ''}.")


def run_add(server: Server, options: Namespace) -> int:
    roots = _roots(options)
    outcome = add.add(server, roots, options.jobs, options.retry)
    for path, cause in sorted(outcome.unreadable.items()):
        terminal.note(f"Cannot read {path}: {cause}")
    for link in outcome.links:
        terminal.note(f"Passed over {link}, a link to a folder. Name it to add it.")
    if outcome.other_files:
        _note_other_files(outcome.other_files)
    for folder, count in outcome.unplugged.items():
        terminal.note(f"Kept {counted(count, 'picture')} of {folder}, which looks like a disk that "
                      f"is not mounted. If they are gone, run: mmidx forget {shell_word(folder)}")
    print(f"{counted(outcome.pictures, 'picture')}: {outcome.added:,} read, "
          f"{outcome.pictures - outcome.added:,} as before. {outcome.forgotten:,} forgotten, "
          f"{len(outcome.unreadable):,} unreadable.")
    missed = [root for root in roots if root in outcome.unplugged
              or root in outcome.unreadable and not os.path.isfile(root)]
    return 1 if missed else 0


def run_forget(server: Server, options: Namespace) -> int:
    status = 0
    for root in _roots(options):
        count = add.forget(server, root)
        if count is None:
            terminal.note(f"mmidx: nothing has been added from {root}")
            status = 1
        else:
            print(terminal.one_line(f"Forgot {counted(count, 'picture')} of {root}."))
    return status


Question = tuple[str, Callable[[], Answer]]


def _duplicates(connection: Connection, options: Namespace) -> Question:
    query = search.pairs_query(connection, _roots(options))
    return query, partial(answers.copies, connection, query)


def _like(connection: Connection, options: Namespace) -> Question:
    path = os.path.abspath(options.file)
    query = search.like_query(connection, options.file, read_picture(path, any_file=True) or b"",
                              options.limit)
    return query, partial(answers.likes, connection, query, path)


def _color(connection: Connection, options: Namespace) -> Question:
    color = search.parsed_color(connection, options.color)
    query = search.color_query(connection, color, options.tolerance, options.limit)
    return query, partial(answers.colors, connection, query, color)


def _ask(question: Callable[[Connection, Namespace], Question], server: Server,
         options: Namespace) -> int:
    with server.connect() as connection, ExitStack() as stack:
        store.require_pictures(connection, _roots(options) if "folders" in options else [])
        query, find_answer = question(connection, options)
        if options.sql:
            print(f"{query};", file=sys.stderr if options.json else sys.stdout, flush=True)
            if not (options.json or options.html):
                return 0
        if options.html:
            from cli.pictures import page  # Only the page needs Pillow.
            file = stack.enter_context(page.output(options.html))
        with terminal.progress("Searching"):
            answer = find_answer()
        if options.html:
            page.write(file, server, answer)

    if options.json:
        answers.print_json(answer)
    elif not options.html:
        answers.print_text(answer)
    sys.stdout.flush()
    if not options.json and (question is _duplicates or not answer.groups):
        terminal.note(answer.summary)
    if options.html:
        terminal.note(f"Open {options.html.absolute().as_uri()}")
    return 0


COMMANDS: dict[str, Callable[[Server, Namespace], int]] = {
    "add": run_add, "forget": run_forget, "duplicates": partial(_ask, _duplicates),
    "like": partial(_ask, _like), "color": partial(_ask, _color)}
