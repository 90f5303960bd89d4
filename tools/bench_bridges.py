"""Compares person delay through the NTCIP driver with the msgpack bridge, on the built-in street."""

import argparse
from pathlib import Path

from edge_ctrl.desk.sim.in_process import InProcess
from edge_ctrl.desk.sim.polled import polled_cabinets
from edge_ctrl.desk.sim.roadside import CabinetMaker, Roadside
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.modes import Reason
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.load import load_corridor

_START_S = 12 * 3600


def measure(corridor: Corridor, cabinets: CabinetMaker | None, seeds: int, seconds: int) -> str:
    delays_h = []
    reports = []
    violations = 0
    for seed in range(1, seeds + 1):
        street = Street(corridor, seed, _START_S)
        sim = InProcess(Roadside(corridor, _START_S, cabinets), street)
        sim.run(seconds)
        delays_h.append(sum(street.person_delay_h().values()))
        reports += [report for own in sim.reports for report in own]
        violations += len(sim.roadside.violations)
    commanded = [report for report in reports if report.commanded]
    barred = [report for report in reports if report.reason is Reason.CANNOT_COMMAND]
    by_seed = " ".join(f"{delay_h:.1f}" for delay_h in delays_h)
    cycles = f"{len(commanded)} of {len(reports)} cycles commanded, {len(barred)} barred"
    return f"{sum(delays_h):.1f} person-hours ({by_seed}); {cycles}; {violations} violations"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corridor", type=Path)
    parser.add_argument("--reply-ms", type=int, nargs="+", default=[100])
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--seconds", type=int, default=1800)
    arguments = parser.parse_args()
    corridor = load_corridor(arguments.corridor)
    print("msgpack:", measure(corridor, None, arguments.seeds, arguments.seconds), flush=True)
    for reply_ms in arguments.reply_ms:
        cabinets = polled_cabinets(corridor, reply_ms=reply_ms)
        print(f"NTCIP, {reply_ms} ms:", measure(corridor, cabinets, arguments.seeds, arguments.seconds), flush=True)


if __name__ == "__main__":
    main()
