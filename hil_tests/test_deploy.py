"""`fleet deploy` through a real ssh and sshd, to the real installer and real nodes, each in a network namespace."""

import contextlib
import hashlib
import json
import platform
import shutil
import subprocess
import sys
import tarfile
from dataclasses import replace

import pytest

from edge_ctrl.desk.sim.ports import Terminal
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.served import Served
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.runtime.keys import create_key_file
from edge_ctrl.site.load import parse_corridor
from edge_ctrl.site.write import format_corridor
from tests.install.manager import managing
from tests.install.test_bundle import fake
from tests.install.unit import UNIT
from tests.support import EDGE_CTRL, FOUR_PM, ROOT, SAN_PABLO, background, eventually, need_root
from tools.install.installer import System
from tools.namespaces import DESK, HOSTS, PORT, inside, joined

FIRST = "a'; touch x; $(touch x) `touch x`"  # a signal's name
SSHD = """HostKey {keys}/host
AuthorizedKeysFile {keys}/user.pub
PidFile none
StrictModes no
PermitUserRC no
ForceCommand cd {computer} && export PATH={computer}:"$PATH" PYTHONPATH={code} && sh -c "$SSH_ORIGINAL_COMMAND"
"""
SSH = """User engineer
IdentityFile {keys}/user
IdentitiesOnly yes
IdentityAgent none
UserKnownHostsFile {keys}/known
GlobalKnownHostsFile /dev/null
KexAlgorithms curve25519-sha256
"""
# sshd needs an account and a folder of its own. It gets them in its own view of the mounts.
PRIVATELY = 'mount -t tmpfs none /run; mkdir /run/sshd; mount --bind "$1" /etc/passwd; shift; exec "$@"'


def release(folder):
    (folder / "bin").mkdir(parents=True)
    for name in ("install.sh", "installer.py", UNIT.name):
        shutil.copy(UNIT.with_name(name), folder)
    fake(folder / "bin", "python", f'shift; exec {sys.executable} "$@"')  # without -I, to find this checkout
    fake(folder / "bin", "edge-ctrl", f'exec {sys.executable} -m edge_ctrl "$@"')
    (folder / "complete").touch()


class Corridor:
    def __init__(self, folder, stack):
        self.folder = folder
        ports = {at: stack.enter_context(contextlib.closing(Terminal())) for at in range(4)}
        text = SAN_PABLO.read_text().replace('"Ashby"', f'"{FIRST}"').replace("Ashby =", f'"{FIRST}" =')
        site = parse_corridor(text, "c.toml")
        wired = [
            replace(signal, port=ports[at].url, address=f"{HOSTS[at]}:{PORT}") for at, signal in enumerate(site.signals)
        ]
        self.site = replace(site, signals=tuple(wired))
        self.text = format_corridor(self.site)
        self.computers = [folder / str(at) for at in range(4)]
        self._make_keys()
        for at in range(4):
            self._install(at, stack)
            self._start_sshd(at, stack)
        self.served = Served(Roadside(self.site, FOUR_PM), Street(self.site, 1, FOUR_PM), ports, 1)
        eventually(lambda: self.served.gather(0.1), 60)
        stack.enter_context(background(self.served.advance))
        eventually(lambda: self.operations() == ["commanded"] * 4, 60)

    def _make_keys(self):
        create_key_file(self.folder / "corridor.key")
        for name in ("host", "user"):
            subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", self.folder / name], check=True)
        (self.folder / "known").write_text("10.77.0.* " + (self.folder / "host.pub").read_text())
        (self.folder / "ssh").write_text(SSH.format(keys=self.folder))
        accounts = f"engineer:*:0:0::{self.folder}:/bin/sh\nsshd:*:65534:65534::/run/sshd:/bin/false\n"
        (self.folder / "passwd").write_text(accounts)

    def _install(self, at, stack):
        computer = self.computers[at]
        (computer / "root/run/systemd/system").mkdir(parents=True)
        system = System(computer / "root")
        release(system.home / "releases/old")
        (system.home / "current").symlink_to(system.home / "releases/old")
        system.etc.mkdir(parents=True)
        system.corridor.write_text(self.text)
        name = self.site.signals[at].name
        system.settings.write_bytes(system.settings_for(name))
        shutil.copy(self.folder / "corridor.key", system.etc)
        command = [system.home / "current/bin/edge-ctrl", "run", system.corridor, f"--node={name}"]
        stack.enter_context(managing(computer, [*inside(at), *command, f"--record={computer}"]))
        (computer / "restart").touch()

    def _start_sshd(self, at, stack):
        computer = self.computers[at]
        (computer / "sshd").write_text(SSHD.format(keys=self.folder, computer=computer, code=ROOT))
        private = ["unshare", "--mount", "sh", "-ec", PRIVATELY, "sh", self.folder / "passwd"]
        command = [*inside(at), *private, shutil.which("sshd"), "-D", "-f", computer / "sshd", "-E", computer / "log"]
        sshd = stack.enter_context(subprocess.Popen(command))
        stack.callback(sshd.terminate)
        eventually(lambda: (computer / "log").exists() and "listening" in (computer / "log").read_text())

    def bundle(self):
        """Of a release that the first computer has unpacked already, which saves building one."""
        folder = self.folder / "bundle"
        shutil.copytree(UNIT.parent, folder)
        (folder / "wheels").mkdir()
        (folder / "SHA256SUMS").touch()
        pythons = [f"3.{minor}" for minor in range(11, 20)]
        about = {"version": "new", "machine": platform.machine(), "pythons": pythons}
        (folder / "bundle.json").write_text(json.dumps(about))
        for python in pythons:
            name = f"new-{hashlib.sha256(python.encode()).hexdigest()[:8]}"
            release(self.computers[0] / "root/opt/edge-ctrl/releases" / name)
        with tarfile.open(self.folder / "bundle.tar", "w") as archive:
            archive.add(folder, "bundle")
        return f"--bundle={self.folder / 'bundle.tar'}"

    def deploy(self, text, *flags, status):
        (self.folder / "new.toml").write_text(text)
        flags = [f"--ssh-config={self.folder / 'ssh'}", "--root=root", "--watch=2", "--json", *flags]
        command = [*inside(DESK), *EDGE_CTRL, "fleet", "deploy", self.folder / "new.toml", *flags]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == status, done.stdout + done.stderr
        return list(json.loads(done.stdout)["nodes"].values())

    def operations(self):
        return [cabinet.operation for cabinet in self.served.roadside.cabinets]

    def each(self, read):
        return [read(computer) for computer in self.computers]


@pytest.fixture
def corridor(tmp_path):
    need_root("ip", "ssh", "sshd", "unshare", "systemd-sysusers")
    with contextlib.ExitStack() as stack:
        stack.enter_context(joined())
        yield Corridor(tmp_path, stack)


def file_of(computer):
    return (computer / "root/etc/edge-ctrl/corridor.toml").read_text()


def test_a_bad_file_stops_at_the_first_of_four_nodes_and_a_good_one_stays(corridor):
    shown = corridor.each(lambda computer: (computer / "shown").read_text().split()[0])
    # It is a valid file, but allows shorter greens than the controllers do.
    bad = corridor.text.replace("min_green_s = 12", "min_green_s = 6")
    first, *others = corridor.deploy(bad, corridor.bundle(), status=1)
    assert first["result"] == "rolled_back" and "does not match the controller" in first["problem"]
    assert others == [{"result": "untouched", "problem": ""}] * 3
    assert corridor.each(file_of) == [corridor.text] * 4
    assert corridor.each(lambda computer: (computer / "root/opt/edge-ctrl/current").resolve().name) == ["old"] * 4
    assert corridor.each(lambda computer: (computer / "shown").read_text().split()[0])[1:] == shown[1:]

    good = corridor.text.replace("stop_bar = [13]", "stop_bar = [43]", 1)
    assert corridor.deploy(good, f"--node={FIRST}", status=0) == [{"result": "updated", "problem": ""}]
    assert corridor.each(file_of) == [good, *[corridor.text] * 3] and good != corridor.text
    assert corridor.served.roadside.violations == [] and not list(corridor.folder.rglob("x"))
