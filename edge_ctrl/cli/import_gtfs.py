"""edge-ctrl import gtfs"""

import argparse
import datetime
from dataclasses import asdict
from pathlib import Path

from edge_ctrl.cli.import_command import add_into_argument, section
from edge_ctrl.cli.output import extra, show, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FEED.zip", help="the static GTFS feed, or its folder")
    add_into_argument(parser)
    text = "the day whose buses are counted (default: a typical weekday)"
    parser.add_argument("--date", type=_date, metavar="YYYY-MM-DD", help=text)


def _date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f'"{text}" is not a date; write it like 2026-03-02') from None


def execute(arguments: argparse.Namespace) -> int:
    with extra("merge"):
        from edge_ctrl.desk.merge.gtfs.importer import import_gtfs

    made = import_gtfs(arguments.file, arguments.into, arguments.date)
    result = {
        "file": arguments.into,
        "changed": made.changed,
        "date": made.day,
        "routes": [asdict(route) for route in made.routes],
        "stops": made.stop_count,
        "kept": made.kept,
        "warnings": made.warnings,
    }
    rows: list[list[object]] = [["Route", "Known as", "Buses an hour", "Enters", "Leaves"]]
    for route in made.routes:
        ends = [", ".join(route.path[at]) for at in (0, -1)]
        rows.append([route.name, made.public_names.get(route.name, ""), f"{route.buses_per_hour:g}", *ends])
    outcome = f"Wrote {arguments.into}" if made.changed else f"{arguments.into} is up to date"
    counted = f"; buses counted on {made.day}" if made.day else ""
    lines = [f"{outcome}. Route entries: {len(made.routes)}; stops: {made.stop_count}{counted}.", "", *table(rows)]
    lines += section("Kept as the file has them:", made.kept)
    lines += section("To check:", made.warnings)
    show(arguments, result, lines)
    return 0
