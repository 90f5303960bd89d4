"""edge-ctrl doctor"""

import argparse
import logging
import os
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import asdict
from functools import partial

from edge_ctrl.cli.output import show, within
from edge_ctrl.cli.wiring import Wiring, add_wiring_arguments, read_wiring
from edge_ctrl.doctor import actuation, computer, observe, street
from edge_ctrl.doctor.finding import Finding, Verdict
from edge_ctrl.errors import InputError
from edge_ctrl.live.client import fetch
from edge_ctrl.node import Node
from edge_ctrl.runtime.network import Network
from edge_ctrl.site.address import format_address
from edge_ctrl.site.detection import DetectionAdvice, detection_advice

_REREAD_S = 3.5  # long enough for a running node to read its key file again


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_wiring_arguments(parser)
    text = "the longest to wait for every detector to see a vehicle (default: a cycle and 10 s)"
    parser.add_argument("--seconds", type=within(float, 2, 86_400), help=text)


def execute(arguments: argparse.Namespace) -> int:
    wiring = read_wiring(arguments)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as in the solver's own process
    logging.getLogger().handlers[0].setLevel(logging.ERROR)  # the findings say it better
    findings, detection = _examine(wiring, arguments)
    counts = Counter(one.verdict for one in findings)
    result = {
        "node": arguments.node,
        "ok": not counts[Verdict.FAIL],
        "checks": [asdict(one) for one in findings],
        "detection": asdict(detection),
    }
    lines = [line for finding in findings for line in finding_lines(finding)]
    show(arguments, result, [*lines, "", f"detection: {detection.text}", "", summary_line(counts)])
    return 1 if counts[Verdict.FAIL] else 0


def summary_line(counts: Counter[Verdict]) -> str:
    return f"{counts[Verdict.FAIL]} failed, {counts[Verdict.WARN]} to look at, {counts[Verdict.OK]} fine."


def finding_lines(finding: Finding) -> Iterator[str]:
    word = finding.verdict.upper() if finding.fix else finding.verdict.value
    yield f"{word:8}{finding.check}: {finding.detail}"
    if finding.fix:
        yield f"{'':8}fix: {finding.fix}"


def _examine(wiring: Wiring, arguments: argparse.Namespace) -> tuple[list[Finding], DetectionAdvice]:
    corridor = wiring.corridor
    signal = corridor.signals[wiring.at]
    limit_s = arguments.seconds or max(pattern.cycle_s for pattern in corridor.patterns) + 10
    running = fetch(wiring.page) if wiring.page else None
    if running and running.node != signal.name:
        running = None
    key = computer.key(wiring.key_file, bool(signal.neighbours), running)
    if running and wiring.page and key.verdict is Verdict.FAIL:
        time.sleep(_REREAD_S)  # the key may have been changed a moment ago
        running = fetch(wiring.page) or running
        key = computer.key(wiring.key_file, True, running)
    findings = [*computer.corridor_file(corridor, signal.name, running), key]
    how = "through the running node" if running else "as a shadow node"
    print(f"Watching {how} for up to {limit_s:g} s; nothing is commanded", file=sys.stderr, flush=True)
    unheard: Finding | None = None
    if running and wiring.page:
        seen = observe.through_node(running, partial(fetch, wiring.page), limit_s)
    else:
        network, unheard = _network(wiring, key)
        with ExitStack() as stack:
            if network:
                stack.callback(network.close)
            cabinet = stack.enter_context(closing(wiring.driver()))
            if feed := wiring.feed():
                stack.callback(feed.close)
            seen = observe.through_shadow(Node(corridor, signal.name, shadow=True), cabinet, network, feed, limit_s)
    findings.append(street.port(seen, wiring.port))
    findings.append(street.timing(seen, corridor, signal))
    findings.append(actuation.settings(seen.now.cabinet, signal))
    if signal.actuated:
        findings.append(actuation.windows(seen.now.cabinet, corridor))
    findings += street.detectors(seen, signal)
    addresses = {corridor.signals[at].name: format_address(address) for at, address in wiring.addresses.items()}
    if unheard:
        findings.append(unheard)
    else:
        findings += street.neighbours(seen, addresses)
    findings.append(street.clock(seen))
    if corridor.feed.positions:
        findings.append(street.feed(seen))
    findings.append(computer.disk(wiring.recordings, arguments.record_mb, running))
    findings.append(computer.solve_time(corridor, wiring.at))
    exact_ends_only = seen.now.cabinet is not None and seen.now.cabinet.takes_windows is False
    failed = street.failed_channels(seen, signal)
    return findings, detection_advice(corridor, wiring.at, failed, takes_windows=not exact_ends_only)


def _network(wiring: Wiring, key: Finding) -> tuple[Network | None, Finding | None]:
    if key.verdict is Verdict.FAIL:
        return None, Finding("neighbours", Verdict.SKIPPED, "needs the key")
    try:
        return wiring.network(), None
    except InputError as error:
        cause, _, fix = str(error).rpartition("; ")
        return None, Finding("neighbours", Verdict.FAIL, cause, fix)
