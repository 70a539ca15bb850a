"""An answer about pictures, and its forms: text and JSON."""

import json
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cli import terminal
from cli.database import Connection
from cli.pictures import search
from cli.pictures.search import Match
from cli.terminal import counted, file_size


class Group(NamedTuple):
    heading: str
    remark: str
    matches: Sequence[Match]


@dataclass
class Answer:
    title: str
    summary: str
    query: str
    groups: list[Group]
    measure: Callable[[Match], str]
    json: object
    asked: str | None = None  # the path of the picture that was asked about
    color: str | None = None


def _facts(match: Match) -> dict[str, object]:
    return {"path": match.path, "size": match.size, "width": match.width, "height": match.height}


def copies(connection: Connection, query: str) -> Answer:
    groups = search.groups(connection, query)
    summary = "No two pictures are copies."
    if groups:
        summary = (f"{counted(len(groups), 'group')} of copies, in "
                   f"{counted(sum(map(len, groups)), 'file')}. All but the largest of each take "
                   f"{file_size(sum(map(search.spare_bytes, groups)))}.")
    return Answer("Copies", summary, query,
                  [Group(f"Group {number:,}", f"{len(group):,} files, "
                         f"{file_size(search.spare_bytes(group))} beyond the first", group)
                   for number, group in enumerate(groups, 1)],
                  lambda match: f"distance {match.measure:.0f}",
                  [[match.path for match in group] for group in groups])


def likes(connection: Connection, query: str, path: str) -> Answer:
    matches = search.matches(connection, query)
    return Answer(f"Pictures like {terminal.one_line(os.path.basename(path))}",
                  "Copies come first, then the nearest in colours and where they lie.", query,
                  [Group(counted(len(matches), "picture"), "", matches)],
                  lambda match: f"{'copy, ' * match.is_copy}distance {match.measure:.3f}",
                  [_facts(match) | {"distance": match.measure, "copy": match.is_copy}
                   for match in matches], asked=path)


def colors(connection: Connection, query: str, color: str) -> Answer:
    matches = search.matches(connection, query)
    return Answer(f"Pictures with {color}",
                  f"Those with the largest share of pixels near {color} come first." if matches
                  else f"No picture has a colour near {color}; try a larger --tolerance.", query,
                  [Group(counted(len(matches), "picture"), "", matches)] if matches else [],
                  lambda match: f"{match.measure:.1%} of it",
                  [_facts(match) | {"share": match.measure} for match in matches], color=color)


def print_text(answer: Answer) -> None:
    rows = [[(answer.measure(match), f"{match.width}x{match.height}", file_size(match.size))
             for match in matches] for _, _, matches in answer.groups]
    widths = [max(map(len, column)) for column in zip(*(row for group in rows for row in group))]
    for number, (heading, remark, matches) in enumerate(answer.groups):
        if remark:
            print("\n" * bool(number) + f"{heading}: {remark}")
        for row, match in zip(rows[number], matches):
            print(*(cell.rjust(width) for cell, width in zip(row, widths)),
                  terminal.one_line(match.path) + "  (missing)" * (not os.path.exists(match.path)),
                  sep="  ")


def print_json(answer: Answer) -> None:
    print(json.dumps(answer.json, indent=2))
