"""Times `edge-ctrl fleet off` on four real nodes in network namespaces, in real time. It needs root, ip and nft.

Each time runs from starting the command until the last cabinet has left the node's plan, as seen once a second.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from edge_ctrl.desk.sim.ports import Terminal
from edge_ctrl.desk.sim.processes import Nodes
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.served import Served
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.samples import SAN_PABLO
from edge_ctrl.site.load import load_corridor
from firmware_bridge.messages import Operation
from tools.namespaces import DESK, HOSTS, PORT, inside, joined, lose_everywhere

DAY_S = 16 * 3600
_GIVE_UP_S = 300


def until_all(served: Served, commanded: bool) -> None:
    for _ in range(_GIVE_UP_S):
        if all((cabinet.operation is Operation.COMMANDED) == commanded for cabinet in served.roadside.cabinets):
            return
        served.advance()
    sys.exit(f"the cabinets were not all {'commanded' if commanded else 'released'} in {_GIVE_UP_S} s")


def give(order: str, flags: list[str], served: Served) -> tuple[float, float, bool]:
    """(until every cabinet had changed, until the command had ended too, whether it succeeded)."""
    command = [*inside(DESK), sys.executable, "-m", "edge_ctrl", "fleet", order, str(SAN_PABLO), *flags]
    began_s = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as desk:
        until_all(served, commanded=order == "on")
        changed_s = time.monotonic() - began_s
        while desk.poll() is None:
            served.advance()
    return changed_s, time.monotonic() - began_s, desk.returncode == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--loss", type=int, default=30, metavar="PERCENT", help="in each direction")
    parser.add_argument("--times", type=int, default=20)
    arguments = parser.parse_args()
    site = load_corridor(SAN_PABLO)
    addresses = [f"--address={name}={host}:{PORT}" for name, host in zip(site.index, HOSTS, strict=True)]
    offs = []
    with joined(), tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        flags = [*addresses, f"--key={folder / 'bench.key'}"]
        nodes = Nodes(site, SAN_PABLO, folder, folder, lambda *_: (Terminal(), addresses))
        nodes.under = {at: inside(at) for at in range(len(HOSTS))}
        with nodes:
            served = Served(Roadside(site, DAY_S), Street(site, 1, DAY_S), nodes.ports, speed=1)
            nodes.wait_until_ready(served)
            lose_everywhere(arguments.loss)
            for _ in range(arguments.times):
                give("on", flags, served)
                offs.append(give("off", flags, served))
    released_s, ended_s, confirmed = zip(*offs, strict=True)
    for name, times_s in (("every cabinet released", released_s), ("command ended", ended_s)):
        print(f"{name}: median {statistics.median(times_s):.1f} s, longest {max(times_s):.1f} s")
    print(f"confirmed by every node: {confirmed.count(True)} of {len(offs)}")
    print(f"safety violations: {len(served.roadside.violations)}")


if __name__ == "__main__":
    main()
