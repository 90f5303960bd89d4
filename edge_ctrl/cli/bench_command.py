"""edge-ctrl bench"""

import argparse
import sys
from collections import Counter
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

from edge_ctrl.cli import ntcip_wiring
from edge_ctrl.cli.doctor_command import finding_lines, summary_line
from edge_ctrl.cli.output import Failed, show
from edge_ctrl.doctor.bench.controller import BenchController
from edge_ctrl.doctor.bench.procedure import examine
from edge_ctrl.doctor.finding import Verdict
from edge_ctrl.errors import InputError
from edge_ctrl.site.address import Address, ntcip_port
from edge_ctrl.site.load import load_corridor, signal_index
from edge_ctrl.site.timing import timings
from firmware_bridge.keeper import PORT_ERRORS

_BY_HAND = (
    "What needs switches and a running node is still to do: see Bench procedure, in the NTCIP page of the manual."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("corridor", type=Path, metavar="CORRIDOR.toml")
    parser.add_argument("--node", required=True, metavar="NAME", help="the signal whose database the controller has")
    text = "the bench controller's, as ntcip://HOST:PORT or pmpp://DEVICE. The file's is never used: it is the street's"
    parser.add_argument("--port", required=True, help=text)
    ntcip_wiring.add_community_argument(parser)


def _target(port: str) -> Address | str:
    try:
        target = ntcip_port(port)
    except ValueError as error:
        raise InputError(f"--port: {error}") from None
    if target is None:
        raise InputError(
            f'--port: "{port}" is not ntcip://HOST:PORT or pmpp://DEVICE; for other firmware use `conform`'
        )
    return target


def execute(arguments: argparse.Namespace) -> int:
    corridor = load_corridor(arguments.corridor)
    at = signal_index(corridor, arguments.node, arguments.corridor)
    community = ntcip_wiring.community_file(arguments, corridor.signals[at])
    connect, settings = ntcip_wiring.ntcip_link(_target(arguments.port), corridor, at, community)
    from edge_ctrl.doctor.bench.port import PortLink

    print("This commands the signal for some minutes. Never run it on a street.", file=sys.stderr)
    findings = []
    try:
        with closing(connect()) as transport:
            controller = BenchController(PortLink(transport, settings.timeout_ms), settings)
            for finding in examine(controller, timings(corridor, at)):
                findings.append(finding)
                print(f"{finding.check}: {finding.verdict}", file=sys.stderr, flush=True)
    except PORT_ERRORS as error:
        raise Failed(f"{arguments.port}: {error}; check the port and its cable") from None
    counts = Counter(one.verdict for one in findings)
    result = {"node": arguments.node, "ok": not counts[Verdict.FAIL], "checks": [asdict(one) for one in findings]}
    lines = [line for finding in findings for line in finding_lines(finding)]
    show(arguments, result, [*lines, "", summary_line(counts), _BY_HAND])
    return 1 if counts[Verdict.FAIL] else 0
