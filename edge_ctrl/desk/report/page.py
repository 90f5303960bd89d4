"""Wraps sections as a whole document."""

from collections.abc import Iterable
from importlib import resources

from edge_ctrl import __version__
from edge_ctrl.desk.report.markup import Markup, tag


def document(title: str, sections: Iterable[Markup]) -> str:
    style = Markup(resources.files(__package__).joinpath("report.css").read_text(encoding="utf-8"))
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content="default-src 'none'; style-src 'unsafe-inline'"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", style),
    )
    body = tag("body", tag("h1", title), *sections, tag("p", f"Made by edge-ctrl {__version__}.", class_="note"))
    # JSON can hold half of a character, which UTF-8 cannot.
    return f"<!doctype html>\n{tag('html', head, body, lang='en').text}\n".encode(errors="replace").decode()
