import importlib
import importlib.util
import pkgutil
import re
import subprocess
import sys

import pytest

from edge_ctrl import moved
from edge_ctrl.desk.sim.ports import Terminal
from tests.scenes import CROSSROADS
from tests.support import eventually, need

PUBLIC = {
    "edge_ctrl.site.load": ["load_corridor"],
    "edge_ctrl.errors": ["InputError"],
    "edge_ctrl.node": ["Node"],
    "edge_ctrl.optimize.platoon.problem": ["Problem"],
    "edge_ctrl.optimize.platoon.solve": ["solve"],
    "edge_ctrl.recording.reader": ["Recording"],
    "firmware_bridge.messages": ["Hello", "Status", "Plan"],
    "firmware_bridge.framing": ["encode", "Decoder"],
    "firmware_bridge.schema": ["load"],
}


@pytest.mark.parametrize("module", PUBLIC)
def test_the_public_names_import_from_where_they_did(module):
    assert set(PUBLIC[module]) <= vars(importlib.import_module(module)).keys()


def test_an_old_path_gives_the_module_itself():
    from edge_ctrl.peers.profile_planner import ProfilePlanner
    from edge_ctrl.replay.script import prepare
    from edge_ctrl.sim.faults.world import World

    assert World.__module__ == "edge_ctrl.desk.sim.faults.world"
    assert ProfilePlanner is importlib.import_module("edge_ctrl.planning.profile.planner").ProfilePlanner
    assert prepare is importlib.import_module("edge_ctrl.recording.script").prepare
    assert importlib.import_module("firmware_bridge.emulator.program").Program.__module__ == "firmware_bridge.program"
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("edge_ctrl.sim.nothing")


@pytest.mark.parametrize("module", moved.RENAMED)
def test_an_old_name_gives_the_thing_itself(module):
    if ".sumo." in module:
        need(importlib.util.find_spec("libsumo"), "the sumo extra")
    for old, new in moved.RENAMED[module].items():
        assert getattr(importlib.import_module(module), old) is pkgutil.resolve_name(new)
    assert not hasattr(importlib.import_module(module), "Nothing")


def test_an_old_name_works_under_its_old_path():
    assert pkgutil.resolve_name("edge_ctrl.hires.feed:Feed").__name__ == "LoggedCabinet"
    for name in ("layout:Layout", "pilot:Pilot", "tracker:Tracker"):
        old = pkgutil.resolve_name(f"firmware_bridge.ntcip.{name}")
        assert old is pkgutil.resolve_name(f"firmware_bridge.steering.{name}")


def test_a_running_node_imports_nothing_from_the_desk(tmp_path, monkeypatch):
    """Import-linter cannot see what is imported by name at run time, nor in the solver's process."""
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    log = tmp_path / "imports"
    terminal = Terminal()
    command = ["run", CROSSROADS, "--node", "Cross", "--port", terminal.url, "--record", tmp_path]
    with log.open("w") as file, subprocess.Popen([sys.executable, "-m", "edge_ctrl", *command], stderr=file) as node:
        try:
            eventually(lambda: "edge_ctrl.optimize.answer" in log.read_text())
        finally:
            node.terminate()
    terminal.close()
    imported = set(re.findall(r"^import time:.*\| +(\S+)$", log.read_text(), re.MULTILINE))
    assert node.returncode == 0 and {"edge_ctrl.node", "highspy"} <= imported
    assert [name for name in imported if name.startswith(("edge_ctrl.desk", "firmware_bridge.emulator"))] == []
