"""mmidx load: one transaction that creates, fills, indexes and analyzes a table."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from pathlib import Path

from cli import terminal
from cli.boxes import formats as boxes
from cli.database import Server
from cli.errors import InputError
from cli.load.csv_vectors import read_csv
from cli.load.fill import Filler
from cli.load.fps import read_fps
from cli.load.json_lines import read_json_lines
from cli.load.records import Record
from cli.load.scenes import fill_scenes
from cli.load.table import Table

OPERATORS = {"l2": "<->", "cosine": "<=>", "ip": "<#>", "l1": "<+>"}

# A YOLO data set keeps its data.yaml above train/labels, or above labels/train.
NAMES_LEVELS_UP = 2

Report = Callable[[int], None]


def _fill_with_arrays(table: Table, path: Path, form: str, report: Report) -> None:
    from cli.load import arrays  # Only these formats need NumPy.

    for block in arrays.read_npy(path) if form == "npy" else arrays.read_texmex(path, form):
        if not table.rows:
            table.execute(f"CREATE TABLE {table.name} "
                          f"(id bigint, embedding hbivec({block.shape[1]}))")
        data = arrays.copy_data(block, table.rows, path)
        with table.copy(table.name) as copy:
            copy.write(data)
        table.rows += len(block)
        report(table.rows)


def _text_vectors(options: Namespace) -> Iterator[Record]:
    if options.format == "jsonl":
        return read_json_lines(options.file, options.encoding, options.vector)
    return read_csv(options.file, options.encoding, options.vector, options.header,
                    options.decimal_comma)


def _fill(table: Table, options: Namespace, report: Report) -> tuple[str, list[str], str]:
    """Returns what a row is, the indexes to make, and a query to try."""
    path, form, name = options.file, options.format, table.name
    if form in boxes.FORMATS:
        fill_scenes(table, path, boxes.read_pictures(form, path, options.names, options.encoding,
                                                     NAMES_LEVELS_UP), options.min_score, report)
        return "picture", ["USING gin (layout)"], \
            f"SELECT picture, file_name FROM {name} WHERE layout @> '(person < dog, )'"

    if form == "fps":
        Filler(table, "fingerprint", "bitsignature", "bits").fill(read_fps(path, options.encoding),
                                                                  report)
        noun, column, operator, index = "fingerprint", "fingerprint", "<%>", "quickfilter ({})"
    else:
        if form in ("csv", "jsonl"):
            Filler(table, "embedding", "hbivec", "dimensions").fill(_text_vectors(options), report)
        else:
            _fill_with_arrays(table, path, form, report)
        distance = options.distance or "l2"
        noun, column, operator = "vector", "embedding", OPERATORS[distance]
        index = f"hbi ({{}} hbivec_{distance}_ops)"
    return noun, [f"USING {index.format(column)}", "(id)"], \
        f"SELECT id FROM {name} ORDER BY {column} {operator} (SELECT {column} FROM {name} " \
        "LIMIT 1) LIMIT 10"


def load(server: Server, options: Namespace) -> int:
    with server.connect() as connection, connection.transaction():
        server.require_extension(connection)
        table = Table(connection, options.table, options.sql)
        table.make_room(options.replace)
        with terminal.progress("Rows read") as report:
            noun, indexes, example = _fill(table, options, report)
        if not table.rows:
            raise InputError(f"{options.file}: holds no {noun}s")
        with terminal.progress("Indexing rows") as report:
            report(table.rows)
            for index in indexes:
                table.execute(f"CREATE INDEX ON {table.name} {index}")
            table.execute(f"ANALYZE {table.name}")

    comment = "-- " if options.sql else ""
    print(terminal.one_line(f"{comment}Loaded {terminal.counted(table.rows, noun)} into "
                            f"{table.name}."), flush=True)
    terminal.note(f"Search it in {'mmidx psql' if server.is_private else 'psql'}, as with:",
                  f"  {example};")
    return 0
