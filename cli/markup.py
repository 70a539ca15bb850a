"""Self-contained HTML pages.  Any text is escaped unless element() made it."""

import base64
import html
import io
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cli.terminal import printable

VOID_TAGS = {"img", "meta", "br"}
CONTENT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
COMMON_STYLE = Path(__file__).with_name("markup.css")


@dataclass(frozen=True)
class Html:
    markup: str


def _markup(content: object) -> str:
    return content.markup if isinstance(content, Html) else html.escape(printable(str(content)))


def element(tag: str, *children: object, **attributes: object) -> Html:
    """An HTML or SVG element.  Write class as class_, and stroke-width as stroke_width."""
    opening = tag + "".join(f' {name.rstrip("_").replace("_", "-")}="{_markup(str(value))}"'
                            for name, value in attributes.items())
    if tag in VOID_TAGS:
        return Html(f"<{opening}>")
    return Html(f"<{opening}>{''.join(map(_markup, children))}</{tag}>")


def picture(image: Any, description: str, image_format: str = "PNG", **attributes: object) -> Html:
    """A Pillow image, embedded at its own size: reduce a photo first, and give it as JPEG."""
    file = io.BytesIO()
    image.save(file, image_format, optimize=image_format == "JPEG")
    data = base64.b64encode(file.getvalue()).decode()
    return element("img", src=f"data:image/{image_format.lower()};base64,{data}", alt=description,
                   **attributes)


def code(label: str, text: str) -> Html:
    return element("div", element("span", label), element("pre", text), class_="code")


def opening(title: str, styles: Iterable[Path]) -> str:
    """A page up to the start of its body, which CLOSING ends."""
    head = element(
        "head",
        element("meta", charset="utf-8"),
        element("meta", http_equiv="Content-Security-Policy", content=CONTENT_POLICY),
        element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        element("title", title),
        element("style", Html("".join(style.read_text() for style in [COMMON_STYLE, *styles]))))
    return f'<!DOCTYPE html>\n<html lang="en">{head.markup}<body>'


CLOSING = "</body></html>\n"
