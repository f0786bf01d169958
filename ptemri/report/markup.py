"""HTML as a tree of elements, so that every string is escaped when the page is written."""

import base64
from collections.abc import Iterable, Sequence
from importlib import resources
from xml.etree.ElementTree import Element, tostring

Content = Element | str


def tag(name: str, content: Content | Iterable[Element] = (), css: str = "", **attributes: str) -> Element:
    """An element that holds text, or other elements."""
    element = Element(name, attributes | ({"class": css} if css else {}))
    if isinstance(content, str):
        element.text = content
    else:
        element.extend([content] if isinstance(content, Element) else list(content))
    return element


def table(header: Sequence[str], rows: Iterable[Sequence[Content]], css: str = "") -> Element:
    """A table that scrolls on a narrow screen."""
    head = tag("thead", tag("tr", (tag("th", title) for title in header)))
    body = tag("tbody", (tag("tr", (tag("td", cell) for cell in row)) for row in rows))
    return tag("div", tag("table", [head, body], css), "table")


def picture(png: bytes, title: str, caption: str) -> Element:
    """A figure that carries its image within it."""
    image = tag("img", src=f"data:image/png;base64,{base64.b64encode(png).decode()}", alt=title)
    return tag("figure", [image, tag("figcaption", f"{title}. {caption}")])


def document(title: str, body: Iterable[Element]) -> bytes:
    """A whole page."""
    head = [
        tag("meta", charset="utf-8"),
        Element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", resources.files("ptemri.report").joinpath("style.css").read_text(encoding="utf-8")),
    ]
    page = tag("html", [tag("head", head), tag("body", body)], lang="en")
    return b"<!DOCTYPE html>\n" + tostring(page, "utf-8", "html")
