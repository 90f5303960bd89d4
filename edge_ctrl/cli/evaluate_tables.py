"""What `edge-ctrl evaluate` prints."""

from collections.abc import Iterator
from typing import Any

from edge_ctrl.cli.output import table

_ERROR_LABELS = {"queue_error_veh": "queue error (vehicles)", "bus_arrival_error_s": "bus arrival error (s)"}


def _change(figures: dict[str, float | None] | None) -> str:
    if not figures or figures["change_percent"] is None:
        return "-"
    interval = "" if figures["ci95_percent"] is None else f" \u00b1{figures['ci95_percent']:.1f}"
    return f"{figures['change_percent']:+.1f}{interval} %"


def tables(controls: dict[str, Any], detection: str, fast_street: bool) -> Iterator[str]:
    first = next(iter(controls))
    yield from _totals_table(controls, first)
    yield "Means over the seeds, with 95 % intervals of the paired differences. Stops are per trip."
    yield f"Detection: {detection}."
    yield ""
    yield from _directions_table(controls, list(controls[first]["auto_by_direction_pax_h"]))
    if bus_lines := sorted(controls[first]["bus_speed_kmh"]):
        yield ""
        yield from _bus_speeds_table(controls, bus_lines)
    for name, summary in controls.items():
        yield from _remarks(name, summary)
    if fast_street:
        yield ""
        yield from _dilemma_table(controls)


def _totals_table(controls: dict[str, Any], first: str) -> list[str]:
    columns = {"Cars": "auto_pax_h", "Buses": "bus_pax_h", "On foot": "pedestrian_pax_h", "All": "total_pax_h"}
    if not any(summary.get("pedestrian_pax_h") for summary in controls.values()):
        del columns["On foot"]
    heading = ["Person-hours", *columns, f"Against {first}", "Stops", "Teleports", "Violations"]
    rows = []
    for name, summary in controls.items():
        hours = [f"{summary[key]:.1f}" for key in columns.values()]
        change = _change(summary["against"].get(first, {}).get("total"))
        stops = f"{summary['stops_per_trip']:.2f}"
        rows.append([name, *hours, change, stops, f"{summary['teleports']:g}", summary["safety_violations"]])
    return table([heading, *rows])


def _directions_table(controls: dict[str, Any], directions: list[str]) -> list[str]:
    rows = [["On the approaches", *directions, "Worst approach"]]
    for name, summary in controls.items():
        cars = summary["auto_by_direction_pax_h"]
        buses = summary["bus_by_direction_pax_h"]
        hours = [f"{cars[direction] + buses[direction]:.1f}" for direction in directions]
        worst = summary["worst_approach"]
        rows.append([name, *hours, f"{worst['name']}, {worst['delay_s']:.0f} s a vehicle" if worst else "none"])
    return table(rows)


def _bus_speeds_table(controls: dict[str, Any], bus_lines: list[str]) -> list[str]:
    rows = [["Bus speed (km/h)", *controls]]
    for line in bus_lines:
        speeds = [f"{summary['bus_speed_kmh'].get(line, 0):.1f}" for summary in controls.values()]
        rows.append([line, *speeds])
    return table(rows)


def _dilemma_table(controls: dict[str, Any]) -> list[str]:
    drivers = [f"{summary['dilemma_zone_drivers']:.1f}" for summary in controls.values()]
    return table([["In the dilemma zone at yellow", *controls], ["Drivers a run", *drivers]])


def _remarks(name: str, summary: dict[str, Any]) -> Iterator[str]:
    yield from summary["first_violations"]
    if "mean_cycle_s" in summary:
        share = summary["negotiated_and_commanded_share"]
        yield f"{name}: {share:.1%} of cycles negotiated and commanded; mean cycle {summary['mean_cycle_s']:g} s"
    if "longest_wait_s" in summary:
        uncalled = summary["uncalled_greens"]
        yield f"{name}: {uncalled} greens without a call; the longest wait was {summary['longest_wait_s']:.0f} s"
    for key, label in _ERROR_LABELS.items():
        if spread := summary.get(key):
            figures = ", ".join(f"{figure.replace('_', ' ')} {value:g}" for figure, value in spread.items())
            yield f"{name}: {label}: {figures}"
