import contextlib
import os
import signal
import socket
import subprocess
import sys

import pytest

from edge_ctrl.desk.sim.ports import Terminal
from edge_ctrl.desk.sim.processes import free_loopback_addresses, run_command
from edge_ctrl.runtime.systemd import Notifier
from tests.support import EDGE_CTRL, EIGHT_PHASE


@pytest.fixture(params=["path", "abstract"])
def manager(request, tmp_path):
    name = str(tmp_path / "n") if request.param == "path" else f"@edge-ctrl-test-{os.getpid()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(name.replace("@", "\0"))
        listener.settimeout(30)
        yield name, listener


def drain(listener):
    lines = []
    listener.setblocking(False)
    with contextlib.suppress(BlockingIOError):
        while True:
            lines += listener.recv(4096).decode().split("\n")
    listener.settimeout(30)
    return lines


def test_a_real_node_says_ready_feeds_the_watchdog_while_it_turns_and_says_stopping(manager, tmp_path):
    name, listener = manager
    (tmp_path / "key").write_text("0" * 64)
    addresses = dict(zip(("West", "East"), free_loopback_addresses(2), strict=True))
    environment = {**os.environ, "NOTIFY_SOCKET": name, "WATCHDOG_USEC": "300000"}
    with contextlib.closing(Terminal()) as port:
        command = [*run_command(EIGHT_PHASE, "West", port.url, tmp_path / "key", addresses), f"--record={tmp_path}"]
        node = subprocess.Popen([*EDGE_CTRL, *command], env=environment, stderr=subprocess.DEVNULL)
        try:
            assert listener.recv(4096) == b"READY=1\nSTATUS=released: the cabinet is silent\nWATCHDOG=1"
            assert [listener.recv(4096) for _ in range(3)] == [b"WATCHDOG=1"] * 3
            node.send_signal(signal.SIGSTOP)
            os.waitpid(node.pid, os.WUNTRACED)
            drain(listener)
            listener.settimeout(0.6)
            with pytest.raises(TimeoutError):
                listener.recv(4096)
            node.send_signal(signal.SIGCONT)
            node.terminate()
            assert node.wait(30) == 0 and drain(listener)[-1] == "STOPPING=1"
        finally:
            node.kill()


@pytest.mark.parametrize(("pid", "fed"), [(os.getpid(), 3), (1, 0)], ids=["ours", "another's"])
def test_the_watchdog_is_fed_three_times_in_its_limit_if_it_is_ours(manager, pid, fed):
    name, listener = manager
    with contextlib.closing(
        Notifier({"NOTIFY_SOCKET": name, "WATCHDOG_USEC": "15000000", "WATCHDOG_PID": str(pid)})
    ) as one:
        for tick in range(150):
            one.observe(tick / 10, [], [])
    assert drain(listener) == ["READY=1", *["WATCHDOG=1"] * fed, "STOPPING=1"]


def test_a_manager_that_does_not_read_cannot_block_the_loop(manager):
    name, listener = manager
    with contextlib.closing(Notifier({"NOTIFY_SOCKET": name, "WATCHDOG_USEC": "1"})) as one:
        for tick in range(5000):
            one.observe(tick, [], [])
    assert 0 < len(drain(listener)) < 5000


def test_a_journal_that_does_not_read_cannot_block_the_loop():
    script = """
import logging
from edge_ctrl.runtime.logs import unblocked_logging
with unblocked_logging():
    for number in range(5000):
        logging.warning("line %d %s", number, "x" * 1000)
"""
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as process:
        try:
            assert process.wait(60) == 0 and process.stderr.read().startswith(b"line 0 x")
        finally:
            process.kill()
