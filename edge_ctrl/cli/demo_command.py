"""edge-ctrl demo"""

import argparse
import sys
import tempfile
from functools import partial
from pathlib import Path

from edge_ctrl.cli.ntcip_wiring import add_bridge_argument, add_reply_argument, check_reply_argument, require_codec
from edge_ctrl.cli.output import Failed, progress, show, table, within, write_new
from edge_ctrl.cli.report_command import write_report
from edge_ctrl.desk.sim.actuate import actuated
from edge_ctrl.desk.sim.demo import WARM_UP_CYCLES, DemoResult, run_demo
from edge_ctrl.desk.sim.processes import NodeFailed
from edge_ctrl.samples import SAN_PABLO
from edge_ctrl.site.load import load_corridor
from edge_ctrl.site.write import format_corridor

_LEAST_SHARE = 0.95  # of signal-cycles that must be negotiated and commanded for the demo to pass
_REPORT = "report.html"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="DIR", help="where files go (default: a new temporary folder)")
    parser.add_argument("--cycles", type=within(int, WARM_UP_CYCLES + 2, 2000), default=30, help="default 30")
    parser.add_argument("--actuated", action="store_true", help="with controllers that gap out, skip and rest")
    parser.add_argument("--seed", type=int, default=1, help="of the simulated traffic (default 1)")
    add_bridge_argument(parser)
    add_reply_argument(parser)


def execute(arguments: argparse.Namespace) -> int:
    ntcip = arguments.bridge == "ntcip"
    check_reply_argument(arguments, ntcip)
    if ntcip:
        require_codec()
    folder = (arguments.out or Path(tempfile.mkdtemp(prefix="edge-ctrl-demo-"))).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    corridor_file = folder / SAN_PABLO.name
    write_new(corridor_file, _corridor_text(arguments.actuated))
    print("Starting a node process for each signal, on pseudo-terminals and loopback UDP", file=sys.stderr)
    try:
        cycle_done = partial(progress, "cycle", total=arguments.cycles)
        demo = run_demo(corridor_file, folder, arguments.cycles, arguments.seed, cycle_done, ntcip, arguments.reply_ms)
    except NodeFailed as error:
        raise Failed(str(error)) from None
    write_report(demo.recordings, folder / _REPORT)
    share = demo.negotiated_and_commanded / demo.signal_cycles
    runs = {"fixed": demo.fixed_h, "controlled": demo.controlled_h}
    result = {
        "nodes": demo.nodes,
        "cycles": demo.cycles,
        "pairs_negotiated": demo.pairs_negotiated,
        "negotiated_and_commanded_share": round(share, 4),
        "safety_violations": len(demo.violations),
        "person_delay_h": {name: round(sum(hours.values()), 3) for name, hours in runs.items()},
        "bus_person_delay_h": {name: round(hours["buses"], 3) for name, hours in runs.items()},
        "corridor": corridor_file,
        "recordings": demo.recordings,
        "report": folder / _REPORT,
    }
    show(arguments, result, _summary(demo, share, folder))
    return 1 if demo.violations or share < _LEAST_SHARE else 0


def _corridor_text(with_actuation: bool) -> str:
    if with_actuation:
        return format_corridor(actuated(load_corridor(SAN_PABLO)))
    return SAN_PABLO.read_text(encoding="utf-8")


def _summary(demo: DemoResult, share: float, folder: Path) -> list[str]:
    rows = [["Person-hours of delay", "Background plan", "edge-ctrl", "Change"]]
    for label, kinds in (("In cars", ["cars"]), ("On buses", ["buses"]), ("All", ["cars", "buses"])):
        before = sum(demo.fixed_h[kind] for kind in kinds)
        after = sum(demo.controlled_h[kind] for kind in kinds)
        rows.append([label, f"{before:.2f}", f"{after:.2f}", f"{after / before - 1:+.1%}" if before else "-"])
    return [
        f"{demo.nodes} nodes ran {demo.cycles} cycles and negotiated {demo.pairs_negotiated} pairs.",
        f"Negotiated and commanded after warm-up: {demo.negotiated_and_commanded} of {demo.signal_cycles} "
        f"signal-cycles ({share:.0%}).",
        f"Safety violations on the lamps: {len(demo.violations)}.",
        *demo.violations,
        "",
        *table(rows),
        "",
        "Both columns are the same traffic in a small built-in simulation, not a street.",
        f"The corridor file, logs and recordings are in {folder}",
        f"To see what the nodes did, open {folder / _REPORT}",
    ]
