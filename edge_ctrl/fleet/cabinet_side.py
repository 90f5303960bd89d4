"""Runs as root on a cabinet's computer, in the system's Python, so it imports nothing of ours.

Its input is a line of JSON and then any bundle. Its last line of output is JSON: what is installed, or an `error`.
Every change is the installer's work.
"""

import base64
import fcntl
import json
import runpy
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any


class Refusal(Exception):
    """Names the cause and the fix."""


class Computer:
    def __init__(self, root: Path, watch_s: int) -> None:
        self.root = root.resolve()
        self.home = self.root / "opt/edge-ctrl"
        self.current = self.home / "current"
        self.corridor = self.root / "etc/edge-ctrl/corridor.toml"
        self.flags = [f"--root={self.root}", f"--watch={watch_s}"]

    def installed(self) -> dict[str, object]:
        installer = runpy.run_path(str(self.current / "installer.py"))
        return {
            "node": installer["System"](self.root).node() or "",
            "release": self.current.resolve().name,
            "corridor": base64.b64encode(self.corridor.read_bytes()).decode(),
            "takes_a_file": "TAKES_A_FILE" in installer,
        }

    def serve(self, request: dict[str, Any]) -> dict[str, object]:
        if not (self.current / "installer.py").exists():
            raise Refusal("edge-ctrl is not installed there; the first time, run install.sh on that computer")
        with (self.home / "deploy.lock").open("w") as lock:
            # An undo must wait for an install whose connection dropped.
            fcntl.flock(lock, fcntl.LOCK_EX)
            if request["action"] != "look":
                with tempfile.TemporaryDirectory(prefix=".deploy", dir=self.home) as scratch:
                    self.change(request, Path(scratch))
            return self.installed()

    def change(self, request: dict[str, Any], scratch: Path) -> None:
        corridor = scratch / "corridor.toml"
        corridor.write_bytes(base64.b64decode(request["corridor"]))
        if request["action"] == "install":
            self.run_installer(unpack(scratch) if request["bundle"] else self.current, corridor)
        elif self.current.resolve().name != request["release"]:
            if (self.home / "previous").resolve().name != request["release"]:
                raise Refusal(f"release {request['release']} is no longer there; install its bundle")
            self.run_installer(self.current, corridor, "--rollback")
        elif self.corridor.read_bytes() != corridor.read_bytes():
            self.run_installer(self.current, corridor)

    def run_installer(self, folder: Path, corridor: Path, *flags: str) -> None:
        call("sh", folder / "install.sh", corridor, *self.flags, *flags)


def unpack(scratch: Path) -> Path:
    with (scratch / "bundle.tar").open("wb") as file:
        shutil.copyfileobj(sys.stdin.buffer, file)
    call("tar", "--extract", "--no-same-owner", f"--file={scratch / 'bundle.tar'}", f"--directory={scratch}")
    return next(scratch.glob("*/install.sh")).parent


def call(*command: str | Path) -> None:
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise Refusal("; ".join(done.stderr.strip().split("\n")[-5:]))


def main() -> None:
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    request = json.loads(sys.stdin.buffer.readline())
    try:
        answer = Computer(Path(request["root"]), request["watch_s"]).serve(request)
    except (Refusal, OSError) as error:
        answer = {"error": str(error) or "the installer failed"}
    print("\n" + json.dumps(answer))


if __name__ == "__main__":
    main()
