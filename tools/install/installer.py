"""Installs, upgrades or rolls back a node from this bundle, with no network; or gives the installed release a new file.

Each release has a virtual environment of its own, and one link says which runs. Nothing in use changes until
the new release has read the corridor file and loaded its solver; if it then does not start, does not stay up, or
cannot hear a cabinet that was being heard, all is put back.
"""

import argparse
import contextlib
import fcntl
import hashlib
import json
import os
import platform
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
NAME = "edge-ctrl"
UNIT = f"{NAME}.service"
# Runs in the release: the files that the node will open beside its corridor file, once all of them have been read.
PROBE = "import edge_ctrl.cli.installed as i; i.main()"
# What every release tells systemd until it hears its cabinet.
SILENT = "released: the cabinet is silent"
WATCH_S = 20  # longer than the unit's WatchdogSec, so that a node which hangs is seen to be killed
TAKES_A_FILE = True  # tells `edge-ctrl fleet deploy` that an installed release needs no bundle for a new file
LOOK_S = 0.25  # well within the unit's RestartSec


class Refusal(Exception):
    """Names the cause and the fix."""


def call(*command: str | Path) -> str:
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", stdin=subprocess.DEVNULL)
    except OSError as error:
        raise Refusal(f"{command[0]}: {error.strerror}; this needs a system like Raspberry Pi OS") from None
    if done.returncode:
        last = (done.stderr or done.stdout).strip().split("\n")[-3:]
        raise Refusal("\n".join(last) or f"{command[0]} failed with status {done.returncode}")
    return done.stdout


def put(path: Path, data: bytes, mode: int = 0o644, group: int = -1) -> None:
    """Whole or not at all, whenever the power fails."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    with os.fdopen(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as file:
        os.fchown(file.fileno(), -1, group)
        os.fchmod(file.fileno(), mode)
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


def point(link: Path, target: Path) -> None:
    link.parent.mkdir(parents=True, exist_ok=True)
    partial = link.with_name(f".{link.name}.partial")
    partial.unlink(missing_ok=True)
    partial.symlink_to(target)
    partial.replace(link)


def backup(path: Path) -> Path:
    return path.with_name(f"{path.name}.previous")


def verify_bundle() -> str:
    """Returns a name for its release, which differs whenever its content or this system's Python does."""
    if not (HERE / "wheels").is_dir():
        raise Refusal(f"{HERE}: is not an unpacked bundle; run install.sh from one")
    sums = (HERE / "SHA256SUMS").read_text()
    for expected, name in (line.split("  ", 1) for line in sums.splitlines()):
        if not (HERE / name).is_file() or hashlib.sha256((HERE / name).read_bytes()).hexdigest() != expected:
            raise Refusal(f"{HERE / name}: is missing or damaged; copy the bundle again")
    about, python = json.loads((HERE / "bundle.json").read_text()), "{}.{}".format(*sys.version_info)
    if platform.machine() != about["machine"] or python not in about["pythons"]:
        made_for = f"{about['machine']} with Python {' or '.join(about['pythons'])}"
        fix = f"build one with --machine {platform.machine()} --python {python}"
        raise Refusal(f"this bundle is for {made_for}; {fix}")
    return f"{about['version']}-{hashlib.sha256((sums + python).encode()).hexdigest()[:8]}"


@dataclass(frozen=True)
class Service:
    """The node as systemd sees it. Its page would say more, but may be turned off."""

    pid: str
    status: str

    @classmethod
    def now(cls) -> "Service":
        lines = call("systemctl", "show", "--property=MainPID,StatusText", UNIT).splitlines()
        shown = dict(line.split("=", 1) for line in lines)
        return cls(shown.get("MainPID", ""), shown.get("StatusText", ""))

    @property
    def stopped(self) -> bool:
        return self.pid == "0"

    @property
    def hears_cabinet(self) -> bool:
        return not self.stopped and self.status not in ("", SILENT)


def watch(watch_s: int) -> bool:
    """Whether the node hears its cabinet. It has this long to do so, and must then live as long again."""
    print(f"Watching the node for up to {2 * watch_s} s.", flush=True)
    first = Service.now()
    deadline_s = time.monotonic() + watch_s
    heard = False
    while True:
        service = Service.now()
        if service.stopped or service.pid != first.pid:
            raise Refusal("the node stopped or restarted while it was being watched")
        if service.hears_cabinet and not heard:
            heard = True
            deadline_s = time.monotonic() + watch_s
        if time.monotonic() >= deadline_s:
            return service.hears_cabinet
        time.sleep(LOOK_S)


class System:
    def __init__(self, root: Path) -> None:
        self.root, self.home, self.etc = root, (root / "opt" / NAME).resolve(), root / "etc" / NAME
        self.corridor, self.settings = self.etc / "corridor.toml", self.etc / "node.env"
        self.live = (root / "run/systemd/system").is_dir()

    def release(self, link: str) -> Path | None:
        return (self.home / link).resolve() if (self.home / link).exists() else None

    def node(self) -> str | None:
        """`edge-ctrl fleet deploy` of other releases calls this."""
        text = self.settings.read_text(encoding="utf-8") if self.settings.exists() else ""
        found = re.search(r'^NODE=(?:"((?:[^"\\]|\\.)*)"|(.*))', text, re.MULTILINE)
        return (found[2].strip() if found[1] is None else re.sub(r"\\(.)", r"\1", found[1])) if found else None

    def unpack(self, name: str) -> Path:
        release = self.home / "releases" / name
        if (release / "complete").exists():
            return release
        shutil.rmtree(release, ignore_errors=True)
        # Debian leaves ensurepip out of a small system, so pip runs from its own wheel.
        call(sys.executable, "-m", "venv", "--without-pip", release)
        pip = (release / "bin/python", next((HERE / "wheels").glob("pip-*.whl")) / "pip", "--isolated", "install")
        wanted = json.loads((HERE / "bundle.json").read_text())["requirement"]
        call(
            *pip, "--no-index", "--no-cache-dir", "--disable-pip-version-check", "--find-links", HERE / "wheels", wanted
        )
        for name in ("install.sh", "installer.py", UNIT):
            put(release / name, (HERE / name).read_bytes(), 0o755 if name == "install.sh" else 0o644)
        for page in (HERE / "docs").glob("*.md"):
            put(release / "docs" / page.name, page.read_bytes())
        os.sync()
        put(release / "complete", b"")
        return release

    def account(self) -> int:
        """Makes the user and its folder, and returns its group."""
        users = self.root / "usr/lib/sysusers.d" / f"{NAME}.conf"
        put(users, f'u {NAME} - "edge-ctrl node" /var/lib/{NAME}\ng dialout -\n'.encode())
        (self.root / "etc").mkdir(exist_ok=True)
        call("systemd-sysusers", f"--root={self.root}", users)
        rows = (line.split(":") for line in (self.root / "etc/passwd").read_text().splitlines())
        user, group = next((int(row[2]), int(row[3])) for row in rows if row[0] == NAME)
        kept = self.root / "var/lib" / NAME
        kept.mkdir(parents=True, exist_ok=True)
        os.chown(kept, user, group)
        if not (self.etc / "recordings").exists():
            point(self.etc / "recordings", kept)
        return group

    def settings_for(self, node: str) -> bytes:
        quoted = re.sub(r'(["\\$`])', r"\\\1", node)
        text = self.settings.read_text(encoding="utf-8") if self.settings.exists() else ""
        others = [line for line in text.splitlines() if not line.startswith("NODE=")]
        others = others or ["# Further flags of `edge-ctrl run`, such as --record-mb=4000", "OPTIONS="]
        return "\n".join([f'NODE="{quoted}"', *others, ""]).encode()

    def switch(self, release: Path) -> None:
        point(self.home / "current", release)
        point(self.root / "usr/local/bin" / NAME, self.home / "current/bin" / NAME)
        put(self.root / "etc/systemd/system" / UNIT, (release / UNIT).read_bytes())
        call("systemctl", f"--root={self.root}", "enable", UNIT)
        os.sync()
        if self.live:
            call("systemctl", "daemon-reload")
            call("systemctl", "restart", UNIT)  # returns when the control loop has turned once

    def write(self, files: dict[Path, bytes], group: int) -> None:
        for path, data in files.items():
            secret = path not in (self.corridor, self.settings)
            put(path, data, 0o640 if secret else 0o644, group)

    def activate(self, release: Path, files: dict[Path, bytes], watch_s: int = WATCH_S) -> bool:
        """Whether the node now hears its cabinet. If it fails, all is put back and this raises Refusal."""
        before = self.release("current")
        earlier = self.release("previous")
        group = self.account()
        was_hearing = self.live and Service.now().hears_cabinet
        old = {path: path.read_bytes() for path in files if path.exists()}
        self.write({backup(path): data for path, data in old.items() if data != files[path]}, group)
        failure = "the node did not start"
        try:
            self.write(files, group)
            # Before the watch, so that --rollback still works if the power fails during it.
            if before and before != release:
                point(self.home / "previous", before)
            self.switch(release)
            failure = "the node did not prove itself"
            hears_cabinet = self.live and watch(watch_s)
            if was_hearing and not hears_cabinet:
                raise Refusal(
                    "the cabinet was being heard before, and is not now; check its port and cable, "
                    f"or if that is meant, run `systemctl stop {NAME}` and install again"
                )
        except (Refusal, OSError, KeyboardInterrupt) as error:
            if before:
                self.restore(before, earlier, old)
            cause = str(error) or "interrupted"
            undone = f", so {before.name} is back as it was" if before else ""
            raise Refusal(f"{cause}\n{failure}{undone}; see `journalctl -u {NAME}`") from None
        for other in set((self.home / "releases").iterdir()) - {release, self.release("previous")}:
            shutil.rmtree(other)
        return hears_cabinet

    def restore(self, current: Path, previous: Path | None, files: dict[Path, bytes]) -> None:
        # First the links and by renaming, which a full disk still allows.
        point(self.home / "current", current)
        if previous:
            point(self.home / "previous", previous)
        else:
            (self.home / "previous").unlink(missing_ok=True)
        for path, data in files.items():
            if path.read_bytes() != data:
                backup(path).replace(path)
        with contextlib.suppress(Refusal, OSError):  # if it does not start either, systemd keeps trying
            self.switch(current)


def configuration(system: System, release: Path, corridor: Path | None, node: str) -> dict[Path, bytes]:
    """What to write in /etc. Refused unless this release can run that signal from it."""
    source = corridor or system.corridor
    beside = json.loads(call(release / "bin/python", "-I", "-c", PROBE, source, node, system.etc))
    files = {system.corridor: source.read_bytes(), system.settings: system.settings_for(node)}
    for name, path in beside.items():
        secret, memo = Path(path).read_bytes(), system.home / "copied" / f"{name}.sha256"
        checksum = hashlib.sha256(secret).hexdigest().encode()
        # The copy left over from commissioning must not undo a change of key made since.
        if (system.etc / name).exists() and memo.exists() and memo.read_bytes() == checksum:
            if (system.etc / name).read_bytes() != secret:
                print(f"Keeping {system.etc / name}, which was changed after {path} was installed.")
            path, secret = system.etc / name, (system.etc / name).read_bytes()
        files[system.etc / name] = secret
        if Path(path).resolve() != (system.etc / name).resolve():
            files[memo] = checksum
    return files


def install(arguments: argparse.Namespace) -> None:
    if os.geteuid() != 0:
        raise Refusal("this changes the system; run it with sudo")
    if arguments.watch < 1:
        raise Refusal("--watch: must be at least 1 second")
    os.umask(0o022)
    system = System(arguments.root.resolve())
    only_file = arguments.corridor is not None and system.release("current") == HERE
    name = "" if arguments.rollback or only_file else verify_bundle()
    node = arguments.node or system.node()
    if node is None or not (arguments.corridor or system.corridor.exists()):
        raise Refusal("nothing is installed yet; run: sudo ./install.sh CORRIDOR.toml --node NAME")
    if not node.isprintable():
        raise Refusal("--node: the name has a control character, which a service cannot be given; rename the signal")
    system.home.mkdir(parents=True, exist_ok=True)
    with (system.home / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if arguments.rollback:
            release = system.release("previous")
        else:
            release = system.release("current") if only_file else system.unpack(name)
        if release is None:
            raise Refusal("there is no earlier release on this computer; install its bundle instead")
        files = configuration(system, release, arguments.corridor, node)
        # If the connection that this runs over drops, it must still finish or undo its work.
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        hears_cabinet = system.activate(release, files, arguments.watch)
    print(f"Release {release.name} {'is running' if system.live else 'will start at the next boot'} as {node}.")
    if hears_cabinet:
        print("It hears the cabinet, and has stayed up.")
    elif system.live:
        print("It does not hear the cabinet, so it is UNTRIED. Nothing was hearing the cabinet before, so it is kept.")
        print("Connect the cabinet and run doctor. If the node then fails, use install.sh --rollback.")
    controllers = Path("/sys/fs/cgroup/cgroup.controllers")
    if system.live and controllers.exists() and "memory" not in controllers.read_text().split():
        print("The memory cap is not in force: add cgroup_enable=memory to /boot/firmware/cmdline.txt, and reboot.")
    print(f"Next: sudo edge-ctrl doctor {system.corridor} --node {shlex.quote(node)}")


def main() -> int:
    parser = argparse.ArgumentParser(prog="install.sh", description=(__doc__ or "").split("\n")[0])
    parser.add_argument("corridor", type=Path, nargs="?", metavar="CORRIDOR.toml", help="with its key file beside it")
    parser.add_argument("--node", metavar="NAME", help="the signal that this computer serves")
    parser.add_argument("--rollback", action="store_true", help="return to the release before this one")
    parser.add_argument(
        "--watch", type=int, default=WATCH_S, metavar="SECONDS", help=f"how long it must stay up (default {WATCH_S})"
    )
    parser.add_argument("--root", type=Path, default=Path("/"), metavar="DIR", help="to try it out: install under DIR")
    try:
        install(parser.parse_args())
    except Refusal as error:
        print(f"install: {error}", file=sys.stderr)
        return 2
    except OSError as error:
        print(f"install: {error.filename}: {error.strerror}; check the path and the free space", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
