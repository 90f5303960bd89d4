"""Helpers that several test modules share."""

import contextlib
import json
import os
import select
import shutil
import socket
import subprocess
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path

import pytest

from edge_ctrl.desk.sim.in_process import InProcess
from edge_ctrl.desk.sim.ports import Terminal
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.samples import SAN_PABLO
from edge_ctrl.site.corridor import Control
from edge_ctrl.site.load import parse_corridor

ROOT = Path(__file__).parent.parent
EIGHT_PHASE = ROOT / "tests/data/eight_phase.toml"
ACTUATED = ROOT / "tests/data/actuated.toml"
FOUR_PM = 16 * 3600
EDGE_CTRL = [sys.executable, "-m", "edge_ctrl"]


def need(available, what):
    """Skips without `what`; in CI, where everything must be there, fails."""
    if not available:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def need_root(*programs):
    if os.geteuid() != 0:
        pytest.skip("needs root")
    for program in programs:
        need(shutil.which(program), program)


def free_tcp_address():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()


def shared(relative):
    path = ROOT.parent / "shared/data" / relative
    need(path.exists(), f"outside data that does not ship with the project: {relative}")
    return path


def edited(path=SAN_PABLO, *changes):
    """The file's text, with the first occurrence of each old string replaced by the new one after it."""
    text = path.read_text()
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    return text


def corridor(path=SAN_PABLO, *changes, model=Control.model):
    """With the product's default model unless another is named, whatever the file says."""
    site = parse_corridor(edited(path, *changes), "test.toml")
    return replace(site, control=replace(site.control, model=model))


def simulation(site, wires=None, seed=1, day_s=FOUR_PM, demand=1.0):
    return InProcess(Roadside(site, day_s), Street(site, seed, day_s, demand), wires)


def reasons(sim, at, last):
    return [report.reason.value for report in sim.reports[at][-last:]]


def cli(*arguments, status=0, timeout_s=600):
    done = subprocess.run([*EDGE_CTRL, *map(str, arguments)], capture_output=True, text=True, timeout=timeout_s)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def cli_json(*arguments, status=0):
    return json.loads(cli(*arguments, "--json", status=status).stdout)


def eventually(probe, timeout_s=30):
    deadline_s = time.monotonic() + timeout_s
    while not (found := probe()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.01)
    return found


@contextlib.contextmanager
def background(step):
    """Calls `step` over and over in a thread."""
    done = threading.Event()

    def repeat():
        while not done.is_set():
            step()

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@contextlib.contextmanager
def null_modem():
    """Two serial devices, joined by a cable."""
    with contextlib.closing(Terminal()) as a, contextlib.closing(Terminal()) as b:
        other = {a.line: b.line, b.line: a.line}

        def relay():
            for line in select.select(list(other), [], [], 0.02)[0]:
                other[line].write(os.read(line.descriptor, 4096))

        with background(relay):
            yield a.url, b.url
