"""Real node processes, with pages, on an emulated corridor whose names are hostile."""

import contextlib
import math
from dataclasses import dataclass
from pathlib import Path

from edge_ctrl.desk.sim.ports import Terminal
from edge_ctrl.desk.sim.processes import Nodes, free_loopback_addresses
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.served import Served
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.live.client import fetch
from edge_ctrl.runtime.keys import create_key_file
from edge_ctrl.site.address import format_address
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.load import parse_corridor
from tests.support import EIGHT_PHASE, FOUR_PM, eventually, free_tcp_address

SCRIPT, FORMULA = '<script>document.title="x"</script>\\', "=1+1"
MARKUP = "<img src=x onerror=alert(1)>"


def hostile_text():
    text = EIGHT_PHASE.read_text().replace('model = "platoon"', 'model = "profile"')
    text = text.replace('"West"', f"'{SCRIPT}'").replace("West =", f"'{SCRIPT}' =").replace('"EBT"', f'"{MARKUP}"')
    text = text.replace('"East"', f'"{FORMULA}"').replace("East =", f'"{FORMULA}" =')
    return text.replace('name = "7"', 'name = "@SUM(A1)"').replace("buses_per_hour = 8", "buses_per_hour = 40")


@dataclass
class Bench:
    folder: Path
    site: Corridor
    nodes: Nodes
    served: Served
    pages: list
    addresses: list

    def run(self, seconds):
        for _ in range(seconds):
            self.served.advance()

    def until(self, at, wanted):
        """Runs on until that node's snapshot satisfies `wanted`."""
        return eventually(lambda: self.run(1) or ((now := fetch(self.pages[at])) and wanted(now) and now), 60)

    def key_file(self, at):
        return self.folder / f"{at}.key"


@contextlib.contextmanager
def bench(folder):
    (folder / "c.toml").write_text(hostile_text())
    site = parse_corridor(hostile_text(), "c.toml")
    pages, addresses = [free_tcp_address() for _ in site.signals], free_loopback_addresses(2)
    create_key_file(folder / "0.key")
    (folder / "1.key").write_text((folder / "0.key").read_text())
    flags = [f"--address={name}={address}" for name, address in zip(site.index, addresses, strict=True)]

    def make(signal, scratch):
        at = site.index[signal.name]
        return Terminal(), [f"--page={format_address(pages[at])}", f"--key={folder / f'{at}.key'}", *flags]

    with Nodes(site, folder / "c.toml", folder, folder, make) as nodes:
        served = Served(Roadside(site, FOUR_PM), Street(site, 1, FOUR_PM), nodes.ports, math.inf)
        nodes.wait_until_ready(served)
        yield Bench(folder, site, nodes, served, pages, flags)
        assert served.roadside.violations == []
