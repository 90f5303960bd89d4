"""Builds HTML and SVG. Only `tag` makes markup, so any other string stays text."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

_VOID = {"meta", "link"}
_MOST_PHONE_COLUMNS = 4


@dataclass(frozen=True)
class Markup:
    text: str


Content = Markup | str | None


def tag(element: str, /, *children: Content, **attributes: str | float) -> Markup:
    """In an attribute's name, a last underscore is dropped and the others become hyphens."""
    written = "".join(_attribute(key, value) for key, value in attributes.items())
    if element in _VOID:
        return Markup(f"<{element}{written}>")
    inner = "".join(child.text if isinstance(child, Markup) else escape(child) for child in children if child)
    return Markup(f"<{element}{written}>{inner}</{element}>")


def _attribute(key: str, value: str | float) -> str:
    name = key.rstrip("_").replace("_", "-")
    text = escape(value) if isinstance(value, str) else round(value, 1)
    return f' {name}="{text}"'


def table(headings: Sequence[str], rows: Iterable[Sequence[Content]], short: bool = False) -> Markup:
    """With `short` cells, it keeps its columns on a phone however many they are."""
    head = tag("thead", tag("tr", *(tag("th", heading) for heading in headings)))
    if short or len(headings) <= _MOST_PHONE_COLUMNS:
        body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows))
        return tag("div", tag("table", head, body), class_="scroll")
    body = tag("tbody", *(_card(headings, row) for row in rows))
    return tag("div", tag("table", head, body, class_="cards"), class_="scroll")


def _card(headings: Sequence[str], row: Sequence[Content]) -> Markup:
    """On a phone, each cell stands under its own heading."""
    return tag("tr", *(tag("td", cell, data_th=heading) for heading, cell in zip(headings, row, strict=False)))


def section(title: str, note: str, *content: Content) -> Markup:
    return tag("section", tag("h2", title), tag("p", note, class_="note"), *content)


def bar(share: float, label: str, kind: str = "c0") -> Markup:
    width = f"width:{100 * min(max(share, 0), 1):.1f}%"
    return tag("span", tag("span", tag("span", class_=kind, style=width), class_="track"), label, class_="bar")


def legend(entries: Iterable[tuple[str, str]]) -> Markup:
    """From (class, label)."""
    return tag("p", *(tag("span", tag("i", class_=kind), label) for kind, label in entries), class_="legend")


def tiles(entries: Iterable[tuple[str, str]]) -> Markup:
    """From (figure, label)."""
    return tag("div", *(tag("div", tag("b", figure), label) for figure, label in entries), class_="tiles")
