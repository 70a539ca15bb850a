"""Runs the parts that PARTS names, or all, in the server that PGHOST names, and writes PAGE."""

import os
import sys
from pathlib import Path

import psycopg

from bench.database import BenchError, Database
from bench.options import chosen, modules_of, read_scale, require_private_server
from cli.errors import CommandError
from cli.terminal import printable
from demo import page, parts, terminal
from demo.stage import DemoError, Stage

DATABASE = "mmidx_demo"


def main() -> int:
    require_private_server("demo")
    scale = read_scale()
    modules = modules_of(parts)
    names = sorted(chosen("PARTS", modules), key=lambda name: int(modules[name].ORDER))
    output = Path(os.environ.get("PAGE") or "build/demo.html").absolute()

    with psycopg.connect(autocommit=True) as admin:
        admin.execute(f"DROP DATABASE IF EXISTS {DATABASE}")
        admin.execute(f"CREATE DATABASE {DATABASE}")

    sections = []
    failures = []
    with psycopg.connect(dbname=DATABASE, autocommit=True) as connection:
        db = Database(connection)
        db.execute("CREATE EXTENSION mmidx")
        version = db.value("SHOW server_version").split()[0]
        for name in names:
            title = modules[name].TITLE
            terminal.say_heading(title, "=")
            stage = Stage(db, scale)
            try:
                modules[name].run(stage)
            except (DemoError, BenchError, CommandError, psycopg.Error, OSError) as error:
                failures.append(f"{title} failed: {error}")
                stage.paragraph(failures[-1])
            sections.append((name, title, stage.content))

    footer = (f"PostgreSQL {version}. Times are medians of whole queries from a client, warm, "
              "with JIT and parallel query off.")
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        output.write_text(page.document(sections, footer), encoding="utf-8")
        terminal.say(f"Open {output.as_uri()}")
    except OSError as error:
        failures.append(f"The page cannot be written: {error}")
    for failure in failures:
        print(printable(failure), file=sys.stderr)
    return 1 if failures else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
