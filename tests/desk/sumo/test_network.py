"""`--nodes all`, on four signals round a block."""

import subprocess
import sys
from pathlib import Path

from edge_ctrl.site.load import load_corridor
from tests.support import cli, cli_json

SIGNALS = ["A0", "A1", "B0", "B1"]
WAYS = ["left0A0 B0right0", "right1B1 A1left1", "bottom0A0 A1top0", "top1B1 B0bottom1"]


def block(folder):
    grid = ["--grid", "--grid.number", "2", "--grid.length", "250", "--grid.attach-length", "200", "--no-turnarounds"]
    command = [Path(sys.executable).with_name("netgenerate"), *grid, "--tls.set", ",".join(SIGNALS), "-o", "n.net.xml"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    flows = []
    for number, (origin, destination) in enumerate(map(str.split, WAYS)):
        flows.append(f'<flow id="f{number}" from="{origin}" to="{destination}" end="300" probability="0.1"/>')
    (folder / "r.rou.xml").write_text(f"<routes>{''.join(flows)}</routes>")
    (folder / "x.sumocfg").write_text('<configuration><n v="n.net.xml"/><r v="r.rou.xml"/><e v="360"/></configuration>')
    return folder / "x.sumocfg"


def test_every_signal_is_imported_with_its_streets_and_run(tmp_path):
    config = block(tmp_path)
    cli("import", "sumo", config, "--nodes=all", "--detection=typical", "--out", tmp_path / "c.toml")
    site = load_corridor(tmp_path / "c.toml")
    streets = {frozenset(arterial.signals) for arterial in site.arterials}
    assert streets == set(map(frozenset, (("A0", "B0"), ("A1", "B1"), ("A0", "A1"), ("B0", "B1"))))
    flags = ["--nodes=all", "--detection=typical", "--control=as-is,profile", "--seeds=1", "--jobs=1"]
    result = cli_json("evaluate", config, *flags)
    own, ours = result["controls"].values()
    assert sorted(result["signals"]) == SIGNALS
    assert ours["negotiated_and_commanded_share"] > 0.9 and ours["vehicle_delay_s"] < 0.7 * own["vehicle_delay_s"]
