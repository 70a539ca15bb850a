"""The pieces of the demo's page.  Any text is escaped unless element() made it."""

import base64
import html
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# Control characters, and the surrogates that stand for undecodable bytes in file names.
UNPRINTABLE = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
VOID_TAGS = {"img", "meta", "br"}
CONTENT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


@dataclass(frozen=True)
class Html:
    markup: str


def printable(text: str) -> str:
    return UNPRINTABLE.sub("\N{REPLACEMENT CHARACTER}", text)


def _markup(content: object) -> str:
    return content.markup if isinstance(content, Html) else html.escape(printable(str(content)))


def element(tag: str, *children: object, **attributes: object) -> Html:
    """An HTML or SVG element.  Write class as class_, and stroke-width as stroke_width."""
    opening = tag + "".join(f' {name.rstrip("_").replace("_", "-")}="{_markup(str(value))}"'
                            for name, value in attributes.items())
    if tag in VOID_TAGS:
        return Html(f"<{opening}>")
    return Html(f"<{opening}>{''.join(map(_markup, children))}</{tag}>")


def picture(image: Any, description: str, image_format: str = "PNG") -> Html:
    """A Pillow image, embedded at its own size: reduce a photo first, and give it as JPEG."""
    file = io.BytesIO()
    image.save(file, image_format)
    data = base64.b64encode(file.getvalue()).decode()
    return element("img", src=f"data:image/{image_format.lower()};base64,{data}", alt=description)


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


def code(label: str, text: str) -> Html:
    return element("div", element("span", label), element("pre", text), class_="code")


def figures(values: Iterable[tuple[str, str]]) -> Html:
    """A strip of large values, each over its label."""
    return element("div", *(element("div", element("strong", value), label)
                            for value, label in values), class_="figures")


def document(sections: Sequence[tuple[str, str, Sequence[Html]]], footer: str) -> str:
    """The whole page, from each section's name, title and content."""
    head = element(
        "head",
        element("meta", charset="utf-8"),
        element("meta", http_equiv="Content-Security-Policy", content=CONTENT_POLICY),
        element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        element("title", "mmidx demo"),
        element("style", Html(Path(__file__).with_name("page.css").read_text())))
    links = [element("a", title, href=f"#{name}") for name, title, _ in sections]
    header = element(
        "header",
        element("h1", "mmidx"),
        element("p", "Exact similarity search in PostgreSQL: the answer of a full scan, "
                     "from an index."),
        element("nav", *links if len(links) > 1 else []))
    main = element("main", *(element("section", element("h2", title), *content, id=name)
                             for name, title, content in sections))
    body = element("body", header, main, element("footer", footer))
    return f"<!DOCTYPE html>\n{element('html', head, body, lang='en').markup}\n"
