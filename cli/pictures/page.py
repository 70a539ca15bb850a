"""The page of thumbnails that --html writes."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from cli import markup, terminal
from cli.database import Connection, Server
from cli.errors import CommandError
from cli.markup import Html, element
from cli.pictures.answers import Answer, Group
from cli.pictures.files import SIGNATURE
from cli.pictures.thumbnails import thumbnail
from cli.workers import in_parallel

STYLE = Path(__file__).with_suffix(".css")
GROUPS_A_BLOCK = 25
MOST_LINKS = 20


def _image(connection: Connection, path: str) -> Html | None:
    picture = thumbnail(connection, path)
    return markup.picture(picture, "", "JPEG", loading="lazy") if picture else None


def _thumbnails(server: Server, paths: Sequence[str]) -> dict[str, Html | None]:
    images = {}
    with terminal.progress("Thumbnails", len(paths)) as report, \
            in_parallel(server, None, _image, paths) as results:
        for path, image in results:
            images[path] = image
            report(len(images))
    return images


def _card(path: str, image: Html | None, *facts: str, is_asked: bool = False) -> Html:
    folder, name = os.path.split(path)
    link = element("a", image or "cannot be read now", href=Path(path).as_uri(),
                   title=terminal.one_line(path))
    caption = element(
        "figcaption",
        element("div", terminal.one_line(os.path.join(folder, "")),
                element("b", terminal.one_line(name)), class_="path"),
        *(element("div", fact) for fact in facts))
    return element("figure", link, caption, class_="file asked" if is_asked else "file")


def blocks(server: Server, answer: Answer) -> Iterator[Html]:
    """The groups, some to a block.  The picture that was asked about, if any, comes first."""
    groups, asked = answer.groups, [answer.asked] if answer.asked else []
    images = _thumbnails(server, list(dict.fromkeys(
        [*asked, *(match.path for group in groups for match in group.matches)])))
    first = [_card(path, images[path], "the picture asked about", is_asked=True) for path in asked]

    def section(group: Group) -> Html:
        cards = (_card(match.path, images[match.path], f"{match.width} × {match.height}",
                       terminal.file_size(match.size), answer.measure(match))
                 for match in group.matches)
        return element("section", element("h2", group.heading, element("span", group.remark)),
                       element("div", *first, *cards, class_="files"), class_="group")

    for start in range(0, len(groups), GROUPS_A_BLOCK):
        yield element("div", *map(section, groups[start:start + GROUPS_A_BLOCK]), class_="groups",
                      id=f"from-{start + 1}")


def _links(count: int) -> Html:
    step = 4 * GROUPS_A_BLOCK * -(-count // (4 * GROUPS_A_BLOCK * MOST_LINKS)) or 1
    return element("nav", *(element("a", f"{start + 1:,}", href=f"#from-{start + 1}")
                            for start in range(0, count, step) if count > step),
                   aria_label="Go to a group")


def write(file: TextIO, server: Server, answer: Answer) -> None:
    swatch = answer.color and element("span", class_="swatch", style=f"background: {answer.color}")
    query = element("details", element("summary", "The SQL that found them"),
                    markup.code("", f"{answer.query};"))
    file.write(markup.opening(answer.title, [STYLE]))
    file.write(element("header", element("h1", answer.title, swatch or ""),
                       element("p", answer.summary), query, _links(len(answer.groups))).markup)
    file.write("<main>")
    file.writelines(f"{block.markup}\n" for block in blocks(server, answer))
    file.write(f"</main>{markup.CLOSING}")


def _is_binary(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(4096)
    return b"\0" in start or SIGNATURE.match(start) is not None


@contextmanager
def output(path: Path) -> Iterator[TextIO]:
    """Replaces the file only once the page is whole."""
    if path.exists() and not path.is_file():
        with path.open("w", encoding="utf-8") as file:
            yield file
        return
    if path.exists() and _is_binary(path):
        raise CommandError(f"{path} is not text, and will not be replaced",
                           "--html takes the name of the page to write, such as copies.html.")
    target = path.resolve()
    try:
        folder = tempfile.TemporaryDirectory(prefix=".mmidx-", dir=target.parent)
    except OSError as error:
        raise CommandError(f"{path}: {error.strerror}") from None
    with folder:
        with Path(folder.name, "page").open("w", encoding="utf-8") as file:
            yield file
        if target.exists():
            shutil.copymode(target, file.name)
        os.replace(file.name, target)
