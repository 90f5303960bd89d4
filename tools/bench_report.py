"""Times `edge-ctrl report` on a long log of one signal, in its own process.

    python tools/bench_report.py DAYS [LOG DETECTORS.csv] [--out FILE.html]

The log is repeated end to end until it fills the days, with one compressed file for each. With no log, an hour of an
emulated eight-phase cabinet is repeated.
"""

import argparse
import gzip
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from datetime import timedelta
from pathlib import Path

from edge_ctrl.desk.hires.codes import Code
from edge_ctrl.desk.hires.reader import read_log
from edge_ctrl.site.clock import format_day
from edge_ctrl.site.load import load_corridor
from firmware_bridge.messages import DAY_MS

sys.path.insert(0, str(Path(__file__).parent.parent))

from tools.bench_replay import EIGHT_PHASE, FIRST_DAY, Row, detector_table, emulated_log


def write_days(rows: Sequence[Row], device: str, days: int, folder: Path) -> None:
    first_ms = rows[0][0]
    length_ms = rows[-1][0] - first_ms + 100
    lines = []
    for start_ms in range(0, DAY_MS, length_ms):
        for at_ms, code, value in rows:
            day_ms = start_ms + at_ms - first_ms
            if day_ms < DAY_MS:
                lines.append(f"@ {format_day(day_ms // 1000)}.{day_ms % 1000:03},{device},{code:d},{value}\n")
    undated = "TimeStamp,DeviceId,EventId,Parameter\n" + "".join(lines)
    for day in range(days):
        date = f"{FIRST_DAY + timedelta(days=day):%Y-%m-%d}"
        (folder / f"{date}.csv.gz").write_bytes(gzip.compress(undated.replace("@", date).encode(), compresslevel=1))


def _generate(arguments: argparse.Namespace, folder: Path, table: Path) -> None:
    if arguments.files:
        log = read_log(arguments.files[0])
        write_days(list(log.events(set(Code))), log.device, arguments.days, folder)
        table.write_bytes(arguments.files[1].read_bytes())
    else:
        corridor = load_corridor(EIGHT_PHASE)
        write_days(emulated_log(corridor, 12 * 3600, 3600), "1", arguments.days, folder)
        table.write_text(detector_table(corridor.signals[0]))


def _measure(folder: Path, table: Path, out: Path) -> str:
    command = [sys.executable, "-m", "edge_ctrl", "report", folder, "--detectors", table, "--out", out, "--json"]
    began_s = time.monotonic()
    with tempfile.TemporaryFile() as output:
        child = subprocess.Popen([str(part) for part in command], stdout=output, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            raise SystemExit("the report failed")
        took_s = time.monotonic() - began_s
        output.seek(0)
        events = json.load(output)["events"]
    return (
        f"{events:,} events  {took_s:.0f} s ({usage.ru_utime + usage.ru_stime:.0f} s of CPU)  "
        f"{usage.ru_maxrss / 1024:.0f} MB at peak  a page of {out.stat().st_size / 1e6:.2f} MB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("days", type=int)
    parser.add_argument("files", type=Path, nargs="*")
    parser.add_argument("--out", type=Path)
    arguments = parser.parse_args()
    if len(arguments.files) not in (0, 2):
        parser.error("give a log with its detector table, or neither")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "logs")
        folder.mkdir()
        table = Path(scratch, "detectors.csv")
        # A child's peak memory starts from its parent's, so the parent must stay small.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(_generate, arguments, folder, table).result()
        print(f"{arguments.days} days  {_measure(folder, table, arguments.out or Path(scratch, 'report.html'))}")


if __name__ == "__main__":
    main()
