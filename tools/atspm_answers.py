"""What the `atspm` package measures in controllers' logs, which the tests hold `edge-ctrl report` to.

    python tools/atspm_answers.py FOLDER > tests/data/atspm_answers.json

The folder holds NAME-events.csv.gz and NAME-detectors.csv for each signal. It needs the interop extra.
"""

import json
import sys
from collections import defaultdict
from pathlib import Path

from atspm import SignalDataProcessor  # type: ignore[import-untyped, import-not-found, unused-ignore]

_AGGREGATIONS = [
    {"name": "terminations", "params": {}},
    {"name": "arrival_on_green", "params": {"latency_offset_seconds": 0}},
    {
        "name": "split_failures",
        "params": {
            "red_time": 5,
            "red_occupancy_threshold": 0.8,
            "green_occupancy_threshold": 0.8,
            "by_approach": True,
            "by_cycle": True,
        },
    },
]
_ENDED = "select Phase, sum(Total) from terminations where PerformanceMeasure = '{}' group by Phase"
_QUERIES = {
    "gap_outs": _ENDED.format("GapOut"),
    "max_outs": _ENDED.format("MaxOut"),
    "force_offs": _ENDED.format("ForceOff"),
    "arrivals_on_green": (
        "select Phase, round(sum(Percent_AOG * Total_Actuations) / sum(Total_Actuations), 4)"
        " from arrival_on_green group by Phase"
    ),
    "split_failures": "select Phase, sum(Split_Failure) from split_failures group by Phase",
}


def answers(events: Path, detectors: Path) -> dict[str, dict[str, float]]:
    """By phase. A measure that the package does not give is left out."""
    found: dict[str, dict[str, float]] = defaultdict(dict)
    files = {"raw_data": str(events), "detector_config": str(detectors)}
    with SignalDataProcessor(**files, bin_size=15, verbose=0, aggregations=_AGGREGATIONS) as processor:
        processor.load()
        processor.aggregate()
        for key, query in _QUERIES.items():
            for phase, value in processor.conn.sql(query).fetchall():
                found[str(phase)][key] = value
    return dict(sorted(found.items()))


def main() -> None:
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    found = {}
    for events in sorted(Path(sys.argv[1]).glob("*-events.csv.gz")):
        name = events.name.removesuffix("-events.csv.gz")
        found[name] = answers(events, events.with_name(f"{name}-detectors.csv"))
    print(json.dumps(found, indent=1))


if __name__ == "__main__":
    main()
