"""The bundle for this machine, installed under a folder with no network. `tools/check_bundle.sh` tries the Pi's."""

import json
import os
import platform
import shutil
import subprocess
import sys
from hashlib import sha256

import pytest

from tests.bench import SCRIPT, hostile_text
from tests.support import ROOT, SAN_PABLO, cli, need, need_root


def fake(folder, name, script):
    (folder / name).write_text(f"#!/bin/sh\n{script}\n")
    (folder / name).chmod(0o755)


def install(bundle, *arguments, status=0, path=None, under=("unshare", "--net")):
    environment = {**os.environ, "PYTHON": sys.executable, "PATH": f"{path or '/none'}:{os.environ['PATH']}"}
    done = subprocess.run([*under, bundle / "install.sh", *arguments], capture_output=True, text=True, env=environment)
    assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    need_root("systemd-sysusers", "systemctl", "unshare")
    folder, python = tmp_path_factory.mktemp("bundle"), "{}.{}".format(*sys.version_info)
    flags = [f"--machine={platform.machine()}", f"--python={python}", "--extras=", f"--out={folder}"]
    subprocess.run([sys.executable, ROOT / "tools/bundle.py", *flags], check=True, capture_output=True)
    subprocess.run(["tar", "xf", *folder.glob("*.tar"), "-C", folder], check=True)
    return next(path for path in folder.iterdir() if path.is_dir())


def next_release(bundle, folder):
    later = shutil.copytree(bundle, folder)
    (later / "docs/news.md").write_text(folder.name)
    with (later / "SHA256SUMS").open("a") as sums:
        sums.write(f"{sha256(folder.name.encode()).hexdigest()}  docs/news.md\n")
    return later


@pytest.mark.parametrize(("kernel", "bits"), [("armv7l", 32), ("aarch64", 32), ("i686", 32)])
def test_a_32_bit_system_is_refused_whatever_its_kernel(tmp_path, kernel, bits):
    fake(tmp_path, "uname", f"echo {kernel}")
    fake(tmp_path, "getconf", f"echo {bits}")
    assert "Raspberry Pi OS (64-bit)" in install(ROOT / "tools/install", status=2, path=tmp_path, under=())


def test_install_upgrade_and_roll_back(bundle, tmp_path):
    root, site = tmp_path / "root", tmp_path / "corridor.toml"
    flag, home, etc = f"--root={root}", root / "opt/edge-ctrl", root / "etc/edge-ctrl"
    shutil.copy(SAN_PABLO, site)
    for folder in (root, tmp_path / "disk"):
        folder.mkdir()
    (root / "opt").symlink_to(tmp_path / "disk")
    assert "nothing is installed yet" in install(bundle, flag, status=2)
    assert "no key file" in install(bundle, site, "--node=Ashby", flag, status=2) and not etc.exists()
    cli("keygen", tmp_path / "corridor.key")
    assert 'did you mean "Ashby"' in install(bundle, site, "--node=Ashbi", flag, status=2)
    assert "next boot" in install(bundle, site, "--node=Ashby", flag)
    assert "no earlier release" in install(home / "current", "--rollback", flag, status=2)

    user = next(line.split(":") for line in (root / "etc/passwd").read_text().split() if line.startswith("edge-ctrl:"))
    key, kept = (etc / "corridor.key").stat(), (etc / "recordings").stat()
    assert int(user[2]) == kept.st_uid != 0 and (key.st_uid, key.st_gid, key.st_mode & 0o777) == (
        0,
        int(user[3]),
        0o640,
    )
    assert (root / "etc/systemd/system/multi-user.target.wants/edge-ctrl.service").is_symlink()
    checked = subprocess.run(
        [root / "usr/local/bin/edge-ctrl", "check", etc / "corridor.toml", "--json"], capture_output=True
    )
    assert json.loads(checked.stdout)["signals"][0] == "Ashby"

    (etc / "recordings/Ashby-000001.ecrec").write_text("kept")
    (etc / "node.env").write_text((etc / "node.env").read_text().replace("OPTIONS=", "OPTIONS=--shadow"))
    first, later = (home / "current").resolve(), next_release(bundle, tmp_path / "later")

    def contents():
        return {path: path.read_bytes() for path in (*etc.iterdir(), *(etc / "recordings").iterdir()) if path.is_file()}

    before = contents()
    install(later, flag)
    assert (home / "previous").resolve() == first != (home / "current").resolve() and contents() == before
    install(home / "current", "--rollback", flag)
    assert (home / "current").resolve() == first and contents() == before

    # A release that does not start is undone, with the corridor file that came with it.
    (root / "run/systemd/system").mkdir(parents=True)
    show = '[ "$1" != show ] || echo MainPID=7'
    fake(tmp_path, "systemctl", f'{show}; [ "$1" != restart ] || [ ! -e {home}/current/docs/news.md ]')
    site.write_text(site.read_text() + "# edited\n")
    assert "is back as it was" in install(later, site, flag, status=2, path=tmp_path)
    assert (home / "current").resolve() == first and before.items() <= contents().items()

    # So is one that cannot be written.
    (obstacle := root / "etc/systemd/system/.edge-ctrl.service.partial").mkdir()
    assert "is back as it was" in install(later, site, flag, status=2, path=tmp_path)
    assert (home / "current").resolve() == first and before.items() <= contents().items()
    obstacle.rmdir()

    (etc / "corridor.key").write_text(rotated := "1" * 64)  # the one beside the corridor file is now stale
    lone = hostile_text().replace('mode = "active"', 'mode = "active"\nport = "/dev/ttyUSB0"\naddress = "127.0.0.1:1"')
    site.write_text(lone.replace('127.0.0.1:1"', '127.0.0.1:2"', 1))
    install(bundle, site, f"--node={SCRIPT}", flag, "--watch=1", path=tmp_path)
    assert f"as {SCRIPT}." in install(bundle, flag, "--watch=1", path=tmp_path)
    assert (etc / "corridor.key").read_text() == rotated
    assert (etc / "corridor.toml.previous").read_bytes() == SAN_PABLO.read_bytes()

    (later / "docs/news.md").write_text("bit rot")
    assert "copy the bundle again" in install(later, flag, status=2, path=tmp_path)


def test_systemd_accepts_the_unit_and_finds_it_well_confined(tmp_path):
    need(shutil.which("systemd-analyze"), "systemd-analyze")
    text = (ROOT / "tools/install/edge-ctrl.service").read_text()
    (unit := tmp_path / "edge-ctrl.service").write_text(
        text.replace("/opt/edge-ctrl/current/bin/edge-ctrl", "/bin/true")
    )
    verified = subprocess.run(["systemd-analyze", "verify", "--man=no", unit], capture_output=True, text=True)
    assert (verified.returncode, verified.stderr) == (0, "")
    exposure = subprocess.run(
        ["systemd-analyze", "security", "--offline=yes", "--threshold=20", unit], capture_output=True
    )
    assert exposure.returncode == 0, exposure.stdout
