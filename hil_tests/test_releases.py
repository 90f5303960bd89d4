"""This code and the last release together, as real processes on loopback sockets."""

import json
import os
import re
import subprocess
import time
from contextlib import ExitStack, contextmanager

import pytest

from edge_ctrl.desk.sim.processes import free_loopback_addresses, run_command, stop
from edge_ctrl.live.client import fetch
from edge_ctrl.runtime.keys import create_key_file
from tests.support import ACTUATED, EDGE_CTRL, ROOT, eventually, free_tcp_address, need

RELEASE = "5093f49"
CYCLES = 4


@pytest.fixture(scope="module")
def code(tmp_path_factory):
    """Where each version's packages are."""
    folder = tmp_path_factory.mktemp("released")
    script = f"git archive {RELEASE} edge_ctrl firmware_bridge | tar -x -C {folder}"
    subprocess.run(script, shell=True, cwd=ROOT, capture_output=True)
    need((folder / "edge_ctrl").exists(), f"the commit {RELEASE}")
    return {"released": folder, "new": ROOT}


@contextmanager
def running(packages, *arguments):
    command = [*EDGE_CTRL, *map(str, arguments)]
    environment = {**os.environ, "PYTHONPATH": str(packages)}
    with subprocess.Popen(command, cwd=packages, env=environment, stdout=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            stop(process)


def write_files(folder, ports):
    """The same two signals: actuated, and without the keys that the release lacks."""
    text = ACTUATED.read_text()
    for name, (host, port) in ports.items():
        text = text.replace(f'\nname = "{name}"\n', f'\nname = "{name}"\nport = "socket://{host}:{port}"\n')
    (folder / "actuated").write_text(text)
    (folder / "pretimed").write_text(re.sub(r", (recall|passage_s|dual_entry) = [^, ]+", "", text))


@pytest.mark.parametrize(
    ("emulator", "nodes", "mode"),
    [
        ("released pretimed", {"West": "new pretimed", "East": "new actuated"}, "alone"),
        ("new pretimed", {"West": "released pretimed", "East": "new pretimed"}, "coordinated"),
        ("new actuated", {"West": "new pretimed", "East": "released pretimed"}, "coordinated"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_nodes_command_cabinets_and_negotiate_across_releases(code, tmp_path, emulator, nodes, mode):
    ports = {name: free_tcp_address() for name in nodes}
    pages = {name: free_tcp_address() for name in nodes}
    addresses = dict(zip(nodes, free_loopback_addresses(2), strict=True))
    write_files(tmp_path, ports)
    create_key_file(tmp_path / "key")

    def cycles_in_mode():
        time.sleep(0.3)  # within the page's limit on requests
        snapshots = [fetch(page) for page in pages.values()]
        return min(now.cycles[mode] if now else 0 for now in snapshots)

    with ExitStack() as stack:
        for name, (version, file) in ((name, words.split()) for name, words in nodes.items()):
            port = "socket://{}:{}".format(*ports[name])
            arguments = run_command(tmp_path / file, name, port, tmp_path / "key", addresses)
            stack.enter_context(running(code[version], *arguments, "--page={}:{}".format(*pages[name])))
        eventually(lambda: all(map(fetch, pages.values())), 60)
        version, file = emulator.split()
        flags = ["--start=10:00", "--speed=200", "--json"]
        cabinets = stack.enter_context(running(code[version], "emulate", tmp_path / file, *flags))
        eventually(lambda: cycles_in_mode() >= CYCLES, 120)
        cabinets.terminate()
        result = json.load(cabinets.stdout)
    assert result["safety_violations"] == 0
    assert min(counts["commanded"] for counts in result["cabinets"].values()) >= CYCLES - 1
