"""What commands print, and the argument types that they share."""

import argparse
import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path
from typing import TextIO, TypeVar

from edge_ctrl.errors import InputError
from edge_ctrl.site.clock import DAY_S

_N = TypeVar("_N", int, float)
_PRECIOUS_SUFFIXES = (".ecrec", ".state", ".key", ".community", ".toml")
_PRECIOUS_HEAD = re.compile(rb"\Aedge-ctrl |^[0-9a-f]{64}\s*$|^format *= *[0-9]", re.MULTILINE)


class Failed(Exception):
    """The input was fine, but the job could not be done. Exit status 1."""


def show(arguments: argparse.Namespace, result: Mapping[str, object], text: Iterable[str]) -> None:
    if arguments.json:
        print(json.dumps(result, default=str, allow_nan=False))
    else:
        print("\n".join(map(printable, text)))


def printable(line: str) -> str:
    """Names come from files, and must not be able to drive the terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in line)


def table(rows: Sequence[Sequence[object]]) -> list[str]:
    """The first row is the heading. Columns that start with a digit or a sign are set to the right."""
    cells = [[str(cell) for cell in row] for row in rows]
    columns = [_aligned(column) for column in zip(*cells, strict=True)]
    return ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]


def _aligned(column: Sequence[str]) -> list[str]:
    width = max(map(len, column))
    numeric = all(cell[:1] in "0123456789+-" for cell in column[1:])
    return [cell.rjust(width) if numeric else cell.ljust(width) for cell in column]


def progress(label: str, done: int, total: int) -> None:
    if sys.stderr.isatty():
        print(f"\r{label} {done}/{total}", end="\n" if done == total else "", file=sys.stderr, flush=True)
    elif done * 10 // total != (done - 1) * 10 // total:  # a log gets a line for each tenth
        print(f"{label} {done}/{total}", file=sys.stderr, flush=True)


def within(kind: Callable[[str], _N], low: float, high: float) -> Callable[[str], _N]:
    def parse(text: str) -> _N:
        try:
            value = kind(text)
            if low <= value <= high:
                return value
        except ValueError:
            pass
        noun = "whole number" if kind is int else "number"
        raise argparse.ArgumentTypeError(f'"{text}" is not a {noun} from {low:.10g} to {high:.10g}')

    return parse


def time_of_day(text: str) -> int:
    found = re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])", text)
    if not found:
        raise argparse.ArgumentTypeError(f'"{text}" is not a time of day like 16:30')
    return int(found[1]) * 3600 + int(found[2]) * 60


def moment(text: str) -> tuple[float, float]:
    """When it begins and ends, in local seconds since 1970. A date alone is the whole day."""
    for layout, length_s in (("%Y-%m-%d", DAY_S), ("%Y-%m-%d %H:%M", 0)):
        try:
            start_s = (datetime.strptime(text.replace("T", " "), layout) - datetime(1970, 1, 1)).total_seconds()
        except ValueError:
            continue
        return start_s, start_s + length_s
    raise argparse.ArgumentTypeError(f'"{text}" is not a date like 2026-03-31 or "2026-03-31 16:00"')


@contextmanager
def output_file(path: Path, inputs: Iterable[Path] = ()) -> Iterator[TextIO]:
    """A file that appears whole or not at all, and never in place of an input."""
    if path.resolve() in [one.resolve() for one in inputs]:
        raise InputError(f"{path}: is also an input; give another name")
    if path.is_file() and _precious(path):
        raise InputError(f"{path}: is a recording, a secret or a corridor file, and is not replaced; give another name")
    if path.exists() and not path.is_file():
        with path.open("w", encoding="utf-8", newline="") as file:
            yield file
        return
    with _whole(path) as file:
        yield file


def _precious(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(4096)
    return bool(head) and (path.suffix.lower() in _PRECIOUS_SUFFIXES or _PRECIOUS_HEAD.search(head) is not None)


@contextmanager
def _whole(path: Path) -> Iterator[TextIO]:
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("w", encoding="utf-8", newline="") as file:
            yield file
        partial.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}; check the folder") from None
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def extra(name: str) -> Iterator[None]:
    """Around the imports of an optional part."""
    try:
        yield
    except ImportError as error:
        raise InputError(
            f'this needs the {name} extra ({error}); in the checkout, run: pip install ".[{name}]"'
        ) from None


def write_new(path: Path, text: str, *others: tuple[Path, str]) -> None:
    """For files that people go on to edit: all of them or none. Writing the same text again is harmless."""
    to_write = {}
    for target, content in ((path, text), *others):
        if not target.exists():
            to_write[target] = content
        elif target.read_bytes() != content.encode():
            raise InputError(f"{target}: exists already and differs; move it, or give another name")
    with ExitStack() as stack:
        for target, content in to_write.items():
            file = stack.enter_context(_whole(target))
            file.write(content)
            file.flush()


def add_route_argument(parser: argparse.ArgumentParser) -> None:
    text = "for a time-space diagram: an arterial, a bus route, or signals like a,b,c; may be repeated"
    parser.add_argument("--route", action="append", default=[], metavar="NAME", help=text)
