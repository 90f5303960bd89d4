"""Writes SUMO's input files."""

from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element


def printable(text: str) -> str:
    """XML cannot hold control characters."""
    return "".join(char if char.isprintable() else " " for char in text)


def write_xml(root: Element, path: Path) -> None:
    for element in root.iter():
        element.attrib.update({key: printable(value) for key, value in element.attrib.items()})
    ElementTree.indent(root)
    path.write_text(ElementTree.tostring(root, "unicode") + "\n", encoding="utf-8")
