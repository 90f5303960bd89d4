"""The real installer, changing between releases that are real nodes on an emulated cabinet.

It is driven by --rollback, which needs no bundle and activates a release just as an upgrade does.
"""

import contextlib
import os
import shutil
import signal
import subprocess
import sys

import pytest

from tests.gtfs.feeds import CROSSROADS
from tests.install.manager import managing
from tests.install.test_bundle import fake, install
from tests.install.test_sandbox import running
from tests.install.unit import UNIT, settings
from tests.support import edited, eventually, free_tcp_address, need_root
from tools.install.installer import LOOK_S, SILENT, WATCH_S

LAUNCHER = """#!{python}
import sys
from edge_ctrl.cli.main import main
from edge_ctrl.node import Node
from firmware_bridge.messages import Status

real_step = Node.step
statuses = []

def step(self, now_s, inputs):
    statuses.extend(item for item in inputs if isinstance(item, Status))
    {flaw}
    return real_step(self, now_s, inputs)

Node.step = step
sys.exit(main())
"""
SOUND = "pass"
CRASHES_AT_ONCE = "assert not statuses"
CRASHES_SOON = "assert len(statuses) < 3"
DEAF = "inputs = [item for item in inputs if not isinstance(item, Status)]"


class Computer:
    def __init__(self, folder, stack):
        self.folder = folder
        self.stack = stack
        self.root = folder / "root"
        self.home = self.root / "opt/edge-ctrl"
        self.corridor = self.root / "etc/edge-ctrl/corridor.toml"
        self.corridor.parent.mkdir(parents=True)
        (self.root / "run/systemd/system").mkdir(parents=True)
        port = f'port = "socket://127.0.0.1:{free_tcp_address()[1]}"\npage = "off"'
        self.corridor.write_text(edited(CROSSROADS, 'mode = "active"', f'mode = "active"\n{port}'))
        self.corridor.with_name("node.env").write_text("NODE=Cross\n")
        self.flags = ["--rollback", f"--root={self.root}"]

    def start(self, flaw, plugged_in):
        """The release "old" runs, and "new" has this flaw."""
        for link, name, own in (("current", "old", SOUND), ("previous", "new", flaw)):
            release = self.home / "releases" / name
            (release / "bin").mkdir(parents=True)
            shutil.copy(UNIT, release)
            fake(release / "bin", "python", f'exec {sys.executable} "$@"')
            (release / "bin/edge-ctrl").write_text(LAUNCHER.format(python=sys.executable, flaw=own))
            (release / "bin/edge-ctrl").chmod(0o755)
            (self.home / link).symlink_to(release)
        if plugged_in:
            self.stack.enter_context(running(["emulate", self.corridor], self.folder / "cabinet.log"))
        command = [self.home / "current/bin/edge-ctrl", "run", self.corridor, "--node=Cross"]
        self.stack.enter_context(managing(self.folder, [*command, f"--record={self.folder}"]))
        subprocess.run([self.folder / "systemctl", "restart"], check=True)
        eventually(lambda: self.hears() == plugged_in)

    def hears(self):
        return SILENT not in (self.folder / "shown").read_text()

    def install(self, *flags, status):
        return install(UNIT.parent, *self.flags, *flags, status=status, path=self.folder, under=())

    def links(self):
        return [(self.home / link).resolve().name for link in ("current", "previous")]


@pytest.fixture
def computer(tmp_path):
    need_root("systemd-sysusers")
    with contextlib.ExitStack() as stack:
        yield Computer(tmp_path, stack)


def test_the_watch_outlasts_the_watchdog_and_cannot_miss_a_restart():
    assert int(settings("WatchdogSec")[0]) < WATCH_S
    assert int(settings("RestartSec")[0]) > LOOK_S


def test_a_release_that_hears_the_cabinet_and_lives_is_kept(computer):
    computer.start(SOUND, plugged_in=True)
    assert "It hears the cabinet" in computer.install("--watch=3", status=0)
    assert computer.links() == ["new", "old"]


@pytest.mark.parametrize(
    ("flaw", "watch_s", "words"),
    [(CRASHES_AT_ONCE, 20, "did not"), (CRASHES_SOON, 20, "stopped or restarted"), (DEAF, 2, "was being heard")],
    ids=["first status", "third status", "deaf"],
)
def test_a_release_that_starts_but_fails_on_the_cabinet_is_undone(computer, flaw, watch_s, words):
    computer.start(flaw, plugged_in=True)
    text = computer.corridor.read_text()
    newer = computer.folder / "newer.toml"
    newer.write_text(text + "# edited\n")
    said = computer.install(newer, f"--watch={watch_s}", status=2)
    assert words in said and "old is back as it was" in said
    assert computer.links() == ["old", "new"]
    assert computer.corridor.read_text() == text
    eventually(computer.hears)


def test_with_the_cabinet_unplugged_a_release_is_kept_and_called_untried(computer):
    computer.start(CRASHES_AT_ONCE, plugged_in=False)
    assert "UNTRIED" in computer.install("--watch=1", status=0)
    assert computer.links() == ["new", "old"]


def test_a_dropped_connection_does_not_end_the_watch_and_ctrl_c_undoes_the_release(computer):
    computer.start(SOUND, plugged_in=False)
    environment = {**os.environ, "PATH": f"{computer.folder}:{os.environ['PATH']}"}
    with subprocess.Popen(
        [sys.executable, UNIT.with_name("installer.py"), *computer.flags],
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell's background job inherits it ignored
    ) as installer:
        assert installer.stdout.readline().startswith("Watching")
        assert computer.links() == ["new", "old"]  # as a power cut would leave them
        installer.send_signal(signal.SIGHUP)
        installer.send_signal(signal.SIGINT)
        assert installer.wait(60) == 2
        assert "interrupted" in installer.stderr.read()
    assert computer.links() == ["old", "new"]
