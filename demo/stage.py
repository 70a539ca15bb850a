"""What a part of the demo works with.  Each step shows on the terminal and in the page."""

import re
from collections.abc import Mapping, Sequence

from bench import answers
from bench.binary_copy import Column, copy_rows
from bench.database import Answer, Database, Parameters, Timing
from bench.report import duration, size, times
from cli.terminal import progress
from demo import page, terminal
from demo.page import Html, element

LONG_LITERAL = re.compile(r"'((?:[^']|''){20})(?:[^']|''){40,}'(?=::)")


class DemoError(Exception):
    """A part cannot go on, for a reason that the user can act on."""


class Stage:
    def __init__(self, db: Database, scale: float) -> None:
        self.db = db
        self.scale = scale
        self.content: list[Html] = []

    def scaled(self, count: int, at_least: int = 1) -> int:
        """A count of rows, reduced as SCALE asks."""
        return max(at_least, round(count * self.scale))

    def show(self, content: Html) -> None:
        """Adds to the page alone."""
        self.content.append(content)

    def heading(self, text: str) -> None:
        terminal.say_heading(text, "-")
        self.show(element("h3", text))

    def paragraph(self, text: str) -> None:
        terminal.say_paragraph(text)
        self.show(element("p", text))

    def show_sql(self, text: str, label: str = "SQL") -> None:
        terminal.say(f"{text};\n", indent=4)
        self.show(page.code(label, f"{text};"))

    def execute(self, statement: str) -> None:
        self.show_sql(statement)
        self.db.execute(statement)

    def load(self, table: str, columns: Mapping[str, Column]) -> None:
        count = len(next(iter(columns.values())))
        with progress(f"Loading {table}", count) as update:
            copy_rows(self.db.connection, table, columns, update)
        self.db.execute(f"VACUUM ANALYZE {table}")

    def create_index(self, index: str, definition: str) -> None:
        """Runs CREATE INDEX index ON definition."""
        statement = f"CREATE INDEX {index} ON {definition};"
        terminal.say(statement, indent=4)
        build = self.db.build_index(index, definition)
        outcome = f"-- built in {duration(build.seconds)}, {size(build.size)}"
        terminal.say(f"{outcome}\n", indent=4)
        self.show(page.code("SQL", f"{statement}  {outcome}"))

    def compare(self, query: str, queries: Sequence[Parameters], *, index: str,
                nearest: bool = False) -> list[Answer]:
        """Runs a query with and without the index, and returns its rows for each parameter set.

        It shows the SQL, the plans and the times, and insists that the answers agree.  Set
        nearest for ORDER BY distance LIMIT k, and make the distance the last column.
        """
        self.show_sql(query)
        runs = [(query, parameters) for parameters in queries]
        unaided = all(index in self.db.indexes_used(*run) for run in runs)
        with self.db.settings({} if unaided else {"enable_seqscan": "off"}):
            indexed = self.db.time_queries(query, queries, index=index)
            plans = {"Plan with the index": self._plan(*runs[0])}
        with self.db.without_indexes():
            scanned = self.db.time_any_plan(runs)
            plans["Plan without it"] = self._plan(*runs[0])

        for label, plan in plans.items():
            terminal.say(f"{label}:")
            terminal.say(f"{plan}\n", indent=4)
        self.show(element("div", *(page.code(*plan) for plan in plans.items()), class_="pair"))
        self._show_outcome(indexed, scanned, nearest)
        if not unaided:
            self.paragraph("The planner would scan this table, so the index was forced with "
                           "SET enable_seqscan = off.")
        return indexed.answers

    def _plan(self, query: str, parameters: Parameters) -> str:
        _, lines = self.db.run(f"EXPLAIN (COSTS off) {query}", parameters)
        return "\n".join(LONG_LITERAL.sub(r"'\1...'", str(line)) for line, in lines)

    def _show_outcome(self, indexed: Timing, scanned: Timing, nearest: bool) -> None:
        if nearest:
            answers.check_same_nearest(indexed, scanned)
        else:
            answers.check_same_rows(indexed, scanned)
        count = len(indexed.answers)
        checked = f"answers to {count} queries" if count > 1 else "answers"
        if nearest and indexed.answers != scanned.answers:
            checked += ", ties aside"
        outcome = [(duration(indexed.median), "with the index"),
                   (duration(scanned.median), "without it"),
                   (times(indexed.speedup_over(scanned)), "as fast"),
                   ("Identical", checked)]
        terminal.say("".join(f"{value:>12} {label}\n" for value, label in outcome))
        self.show(page.figures(outcome))
