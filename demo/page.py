"""The pieces of the demo's page.  Any text is escaped unless element() made it."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from cli import markup
from cli.markup import Html, code, element, picture
from cli.pictures.page import STYLE as GROUPS_STYLE

__all__ = ["Html", "code", "document", "element", "figures", "gallery", "picture", "table", "tile"]


def tile(figure: Html, caption: str, detail: str = "", *, is_query: bool = False) -> Html:
    """A square for a picture, an SVG drawing or a colour, over two lines of text."""
    return element("figure", element("div", figure, class_="frame"),
                   element("figcaption", caption, element("span", detail), title=caption),
                   class_="query" if is_query else "match")


def gallery(rows: Iterable[Sequence[Html]], columns: int) -> Html:
    """Rows of tiles, such as a query and then its matches.  A longer row wraps."""
    return element("div", *(element("div", *row) for row in rows),
                   class_="gallery", style=f"--columns: {columns}")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Html:
    lines = [element("tr", *(element("th", name) for name in header)),
             *(element("tr", *(element("td", cell) for cell in row)) for row in rows)]
    return element("div", element("table", *lines), class_="table")


def figures(values: Iterable[tuple[str, str]]) -> Html:
    """A strip of large values, each over its label."""
    return element("div", *(element("div", element("strong", value), label)
                            for value, label in values), class_="figures")


def document(sections: Sequence[tuple[str, str, Sequence[Html]]], footer: str) -> str:
    """The whole page, from each section's name, title and content."""
    links = [element("a", title, href=f"#{name}") for name, title, _ in sections]
    header = element(
        "header",
        element("h1", "mmidx"),
        element("p", "Exact similarity search in PostgreSQL: the answer of a full scan, "
                     "from an index."),
        element("nav", *links if len(links) > 1 else []))
    main = element("main", *(element("section", element("h2", title), *content, id=name)
                             for name, title, content in sections))
    return (markup.opening("mmidx demo", [Path(__file__).with_suffix(".css"), GROUPS_STYLE])
            + header.markup + main.markup + element("footer", footer).markup + markup.CLOSING)
