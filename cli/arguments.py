"""The command line, and its help."""

import argparse
import math
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from cli import VERSION
from cli.load.detect import FORMATS
from cli.text_files import UNSTORABLE, encoding_name

DESCRIPTION = "Finds copies and similar pictures, and loads vectors, fingerprints and boxes."
EPILOG = """\
examples:
  mmidx add ~/Pictures
  mmidx duplicates --html copies.html
  mmidx load embeddings.npy --table items --distance cosine

With --db, or libpq's variables such as PGHOST, mmidx uses that PostgreSQL server.
Otherwise it runs a private one, whose data stays in ~/.local/share/mmidx.
"mmidx COMMAND --help" lists a command's options.
The manual is docs/command.md."""


def _number(kind: Callable[[str], float], least: float, most: float,
            expected: str) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            if least <= kind(text) <= most:
                return kind(text)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"expected {expected}, found {text!r}")
    return parse


def _path(text: str) -> Path:
    # Path("") would be the working directory.
    if not text:
        raise argparse.ArgumentTypeError("the name is empty")
    return Path(text)


def _unicode(text: str) -> str:
    if UNSTORABLE.search(text):
        raise argparse.ArgumentTypeError("not valid Unicode")
    return text


def _input(text: str) -> Path:
    return _path("/dev/stdin" if text == "-" else text)


def _add_output_options(parser: argparse.ArgumentParser, has_limit: bool = True) -> None:
    if has_limit:
        parser.add_argument("-n", "--limit", type=_number(int, 1, 10**9, "1 to a billion"),
                            default=20, metavar="N", help="how many pictures to give (default: 20)")
    parser.add_argument("--json", action="store_true", help="print JSON in place of text")
    parser.add_argument("--html", type=_path, metavar="FILE", help="write a page of thumbnails")
    parser.add_argument("--sql", action="store_true", help="print the query in place of text")


def _add_load_options(load: argparse.ArgumentParser) -> None:
    load.add_argument("file", type=_input, metavar="FILE",
                      help=".npy, .fvecs, CSV or JSON Lines of vectors; FPS fingerprints; a COCO "
                           "file; a Pascal VOC or YOLO file or folder; or - for standard input")
    load.add_argument("--table", required=True, metavar="[SCHEMA.]NAME", help="the table to create")
    load.add_argument("--replace", action="store_true", help="replace the table if it exists")
    load.add_argument("--format", choices=FORMATS, metavar="FORMAT",
                      help=f"one of {', '.join(FORMATS)} (default: by the file's name)")
    load.add_argument("--encoding", type=encoding_name, help="that of text files, if not UTF-8")
    load.add_argument("--sql", action="store_true", help="show the statements as they run")

    vectors = load.add_argument_group("vectors")
    vectors.add_argument("--distance", choices=["l2", "cosine", "ip", "l1"],
                         help="the distance that the index serves (default: l2)")
    vectors.add_argument("--vector", metavar="COLUMNS",
                         help="the vector's key in JSON; in CSV its columns, such as x,y,z or 2:")
    vectors.add_argument("--header", action=argparse.BooleanOptionalAction,
                         help="whether the first row of CSV names the columns")
    vectors.add_argument("--decimal-comma", action="store_const", const=True,
                         help="read 0,5 in CSV as 0.5")

    boxes = load.add_argument_group("boxes")
    boxes.add_argument("--names", type=_path, metavar="FILE",
                       help="class names: a data.yaml, a COCO file, or text with one a line")
    boxes.add_argument("--min-score", type=_number(float, -math.inf, math.inf, "a number"),
                       metavar="SCORE", help="leave out boxes with a lower score")


def _parser() -> argparse.ArgumentParser:
    db_help = "a connection string, a URI or a database's name (default: a private server)"
    parser = argparse.ArgumentParser(prog="mmidx", description=DESCRIPTION, epilog=EPILOG,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--version", action="version", version=f"mmidx {VERSION}")
    parser.add_argument("--db", type=_unicode, metavar="CONNINFO", help=db_help)
    commands = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND")

    def command(name: str, summary: str, details: str = "") -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, allow_abbrev=False, add_help=name != "psql",
                                  description=f"{summary[0].upper()}{summary[1:]}. {details}")
        sub.add_argument("--db", type=_unicode, metavar="CONNINFO", default=argparse.SUPPRESS,
                         help=db_help)
        return sub

    add = command("add", "index the pictures in folders",
                  "Run it again to read what has changed and forget what is gone. "
                  "It never alters a file.")
    add.add_argument("folders", nargs="+", type=_path, metavar="DIR")
    add.add_argument("-j", "--jobs", type=_number(int, 1, 1024, "1 to 1024"), metavar="N",
                     help="how many files to decode at once (default: one for each core)")
    add.add_argument("--retry", action="store_true",
                     help="read again the files that could not be decoded before")

    forget = command("forget", "take folders out of the index", "Their files stay as they are.")
    forget.add_argument("folders", nargs="+", type=_path, metavar="DIR")

    duplicates = command("duplicates", "list the groups of copies",
                         "They may be resized, recompressed, turned, mirrored or slightly cropped.")
    duplicates.add_argument("folders", nargs="*", type=_path, metavar="DIR",
                            help="look only in these folders (default: all that were added)")
    _add_output_options(duplicates, has_limit=False)

    like = command("like", "list the pictures most like a file", "Its copies come first.")
    like.add_argument("file", type=_path, metavar="FILE", help="a picture, in the index or not")
    _add_output_options(like)

    color = command("color", "list the pictures with most of a colour")
    color.add_argument("color", type=_unicode, metavar="COLOR",
                       help="such as c00, '#cc0000' or 'rgb(204 0 0)'; a shell needs the quotes")
    color.add_argument("--tolerance", type=_number(float, 0, 442, "0 to 442"), default=60,
                       metavar="DISTANCE", help="in RGB, from 0 to 442 (default: 60)")
    _add_output_options(color)

    _add_load_options(command("load", "make an indexed table of vectors, fingerprints or boxes",
                              "A load that fails leaves nothing behind."))
    psql = command("psql", "run psql on the server", "Other arguments are passed to psql.")
    psql.add_argument("--help", action="help", help="show this help message and exit")
    return parser


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = _parser()
    if list(arguments) == ["color"]:
        parser.error("color needs a colour; write c00 or '#c00', as a bare # starts a comment")
    options, others = parser.parse_known_args(arguments)
    if options.command == "psql":
        options.arguments = others
    elif others:
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    elif options.command is None:
        parser.print_help(sys.stderr)
        parser.exit(2)
    return options
