"""A whole node, with each of its drivers, under the shipped unit's system-call filters."""

import contextlib
import ctypes.util
import re
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from edge_ctrl.desk.sim.processes import free_loopback_addresses, spawn, stop
from edge_ctrl.live.client import fetch
from edge_ctrl.runtime import budget
from tests.bridge.ntcip_bench import need_ntcip
from tests.gtfs.feeds import bus, feed, serving, with_feed
from tests.install.unit import SANDBOXED, settings
from tests.support import SAN_PABLO, cli, edited, eventually, free_tcp_address, need


@pytest.fixture(autouse=True)
def filters():
    need(shutil.which("systemd-analyze"), "systemd-analyze")
    need(ctypes.util.find_library("seccomp"), "libseccomp")


@contextlib.contextmanager
def running(arguments, log_file, under=()):
    process = spawn(list(map(str, arguments)), log_file, under=under)
    try:
        yield process
    finally:
        stop(process)


def page_shows(page, node, log_file, wanted):
    def probe():
        time.sleep(0.1)
        assert node.poll() is None, log_file.read_text()
        now = fetch(page)
        return now if now and wanted(now) else None

    return eventually(probe, timeout_s=60)


def status_figure(pid, key):
    return int(re.search(rf"{key}:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1])


def assert_within_the_units_caps(node):
    children = Path(f"/proc/{node.pid}/task/{node.pid}/children").read_text().split()
    (solver,) = [pid for pid in children if b"feed_worker" not in Path(f"/proc/{pid}/cmdline").read_bytes()]
    assert 1024 * (status_figure(node.pid, "VmHWM") + status_figure(solver, "VmHWM")) <= budget.NODE_BYTES
    assert sum(status_figure(pid, "Threads") for pid in (node.pid, *children)) <= int(settings("TasksMax")[0])


@pytest.mark.parametrize(
    "forbidden",
    [
        "import os; os.nice(1)",
        "import socket; socket.socket(socket.AF_NETLINK, 2)",
        "import mmap; mmap.mmap(-1, 1, 2, 7)",
    ],
)
def test_the_filters_are_in_force(forbidden):
    subprocess.run([sys.executable, "-c", forbidden], check=True)
    done = subprocess.run([*SANDBOXED, sys.executable, "-c", forbidden], capture_output=True, text=True)
    assert re.search("not permitted|not supported", done.stderr)


@pytest.mark.parametrize("driver", ["serial", "socket", "ntcip", "pmpp"])
def test_a_node_hears_solves_reads_its_feed_serves_its_page_and_records(tmp_path, driver):
    flags = ["--pty"] if driver in ("serial", "pmpp") else []
    if driver in ("ntcip", "pmpp"):
        need_ntcip()
        flags.append("--bridge=ntcip")
        (tmp_path / "corridor.community").write_text("bench")
    site = tmp_path / "corridor.toml"
    page = free_tcp_address()
    cabinet_log = tmp_path / "cabinet.log"
    node_log = tmp_path / "node.log"
    with contextlib.ExitStack() as stack:
        url = stack.enter_context(serving(lambda request: feed(time.time(), bus(150, bearing=1))))
        keys = f'positions = "{url.replace("127.0.0.1", "localhost")}/"\npoll_s = 1'  # by name, to try the resolver
        port = f'mode = "active"\nport = "socket://127.0.0.1:{free_tcp_address()[1]}"'
        site.write_text(edited(*with_feed(keys), 'mode = "active"', port))
        stack.enter_context(running(["emulate", site, "--start=16:00", *flags], cabinet_log))
        cabinet = eventually(lambda: re.search(r"cabinet on (\S+)\n", cabinet_log.read_text()))[1]
        command = ["run", site, "--node=Cross", "--unattended", f"--port={cabinet}", f"--page=127.0.0.1:{page[1]}"]
        node = stack.enter_context(running(command, node_log, SANDBOXED))
        assert page_shows(page, node, node_log, lambda now: now.feed != "waiting").feed == "ok"
        now = page_shows(page, node, node_log, lambda now: now.buses and now.solves > now.failed_solves)
        assert not now.disk_failing
        assert_within_the_units_caps(node)
        assert stop(node) == 0
    assert not re.search("Traceback|not permitted", node_log.read_text())
    assert list((tmp_path / "recordings").glob("*.ecrec"))


def test_neighbours_hear_each_other_tell_systemd_and_save_what_they_learn(tmp_path):
    site = tmp_path / "corridor.toml"
    text = SAN_PABLO.read_text()
    for address in re.findall(r'address = "(.*?)"', text):
        text = text.replace(address, free_loopback_addresses(1)[0])
    for port in re.findall(r"socket://127.0.0.1:\d+", text):
        text = text.replace(port, f"socket://127.0.0.1:{free_tcp_address()[1]}")
    site.write_text(text)
    cli("keygen", tmp_path / "corridor.key")
    with contextlib.ExitStack() as stack:
        manager = stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        manager.bind(str(tmp_path / "n"))
        manager.settimeout(30)
        under = ["env", f"NOTIFY_SOCKET={tmp_path / 'n'}", *SANDBOXED]
        stack.enter_context(running(["emulate", site, "--start=16:00", "--speed=40"], tmp_path / "cabinet.log"))
        watched = []
        for name in re.findall(r'\[\[signals\]\]\nname = "(.*?)"', text)[:2]:
            page = free_tcp_address()
            log_file = tmp_path / f"{name}.log"
            command = ["run", site, f"--node={name}", "--unattended", f"--page=127.0.0.1:{page[1]}"]
            watched.append((page, stack.enter_context(running(command, log_file, under)), log_file))
        assert manager.recv(4096).startswith(b"READY=1")
        assert len(watched) == 2
        for one in watched:
            page_shows(*one, lambda now: any(neighbour.heard_ago_s is not None for neighbour in now.neighbours))
            page_shows(*one, lambda now: sum(now.cycles.values()) >= 3)
    assert len(list((tmp_path / "recordings").glob("*.state"))) == 2
