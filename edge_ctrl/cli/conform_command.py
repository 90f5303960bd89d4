"""edge-ctrl conform"""

import argparse
import sys
from contextlib import closing

from edge_ctrl.cli.output import Failed, show, within
from edge_ctrl.desk.replay.bench import open_adapter
from edge_ctrl.desk.replay.conformance import Conformance
from firmware_bridge.line import Line


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", required=True, help="the cabinet's serial device or socket://HOST:PORT")
    parser.add_argument("--baud", type=within(int, 9600, 4e6), default=115_200)


def execute(arguments: argparse.Namespace) -> int:
    print("This commands the signal, and takes about three cycles. Never run it on a street.", file=sys.stderr)
    with closing(open_adapter(arguments.port, arguments.baud)) as port:
        try:
            findings = list(Conformance(Line(port.fileno())).run())
        except OSError as error:
            raise Failed(f"{arguments.port}: {error}") from None
    failed = {finding.check: finding.fault for finding in findings if finding.fault}
    lines = []
    for finding in findings:
        lines.append(f"FAILED  {finding.check}: {finding.fault}" if finding.fault else f"ok      {finding.check}")
    show(arguments, {"checks": len(findings), "failed": failed}, lines)
    return 1 if failed else 0
