"""edge-ctrl conform"""

import argparse
import sys
from contextlib import closing

from edge_ctrl.cli.output import Failed, show, within
from edge_ctrl.desk.replay.bench import open_adapter
from edge_ctrl.desk.replay.conformance import Conformance, Finding
from firmware_bridge.line import Line


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", required=True, help="the cabinet's serial device or socket://HOST:PORT")
    parser.add_argument("--baud", type=within(int, 9600, 4e6), default=115_200)
    text = "how often the firmware reads the lamps, by which an interval may seem short (default 0)"
    parser.add_argument("--sampling-ms", type=within(int, 0, 100), default=0, metavar="MS", help=text)


def execute(arguments: argparse.Namespace) -> int:
    print("This commands the signal for 3 cycles, or 20 with windows. Never run it on a street.", file=sys.stderr)
    with closing(open_adapter(arguments.port, arguments.baud)) as port:
        try:
            findings = list(Conformance(Line(port.fileno()), arguments.sampling_ms).run())
        except OSError as error:
            raise Failed(f"{arguments.port}: {error}") from None
    failed = {finding.check: finding.fault for finding in findings if finding.fault}
    untested = {finding.check: finding.untested for finding in findings if finding.untested}
    result = {"checks": len(findings) - len(untested), "failed": failed}
    if untested:
        result["untested"] = untested
    show(arguments, result, [_line(finding) for finding in findings])
    return 1 if failed else 0


def _line(finding: Finding) -> str:
    if finding.fault:
        return f"FAILED  {finding.check}: {finding.fault}"
    if finding.untested:
        return f"untried {finding.check}: {finding.untested}"
    return f"ok      {finding.check}"
