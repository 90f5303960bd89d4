"""Runs a cabinet's installer through ssh. The remote command never varies: names and files travel as its input."""

import base64
import json
import subprocess
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

from firmware_bridge import schema

_START = "import json, sys; exec(json.loads(sys.stdin.buffer.readline()))"
_REMOTE_COMMAND = f'test "$(id -u)" = 0 || set -- sudo -n; exec "$@" /usr/bin/python3 -I -c "{_START}"'
_OPTIONS = ("BatchMode=yes", "ConnectTimeout=15", "ServerAliveInterval=10", "ServerAliveCountMax=6")
_LONGEST_S = 3600  # beyond the installer's watch; a bundle can take long on a slow link


class RemoteFailure(Exception):
    """Of ssh, or of the installer."""


@dataclass(frozen=True)
class Installed:
    node: str
    release: str
    corridor: str  # the file's bytes, in base 64
    takes_a_file: bool = True  # with no bundle

    def has(self, corridor: bytes) -> bool:
        return self.corridor == _text(corridor)


@dataclass(frozen=True)
class Ssh:
    user: str | None
    config: Path | None
    root: Path
    watch_s: int

    def look(self, host: str) -> Installed:
        return self._ask(host, {"action": "look"})

    def install(self, host: str, corridor: bytes, bundle: bytes) -> Installed:
        """With no bundle, the release stays."""
        return self._ask(host, {"action": "install", "corridor": _text(corridor), "bundle": bool(bundle)}, bundle)

    def restore(self, host: str, before: Installed) -> Installed:
        return self._ask(host, {"action": "restore", "corridor": before.corridor, "release": before.release})

    def _command(self, host: str) -> list[str]:
        command = ["ssh", "-T", *(f"-o{option}" for option in _OPTIONS)]
        if self.config:
            command += ["-F", str(self.config)]
        if self.user:
            command += ["-l", self.user]
        return [*command, "--", host, _REMOTE_COMMAND]

    def _ask(self, host: str, request: dict[str, object], bundle: bytes = b"") -> Installed:
        script = resources.files(__package__).joinpath("cabinet_side.py").read_text(encoding="utf-8")
        request = {**request, "root": str(self.root), "watch_s": self.watch_s}
        sent = f"{json.dumps(script)}\n{json.dumps(request)}\n".encode() + bundle
        limit_s = _LONGEST_S + 2 * self.watch_s
        try:
            done = subprocess.run(self._command(host), input=sent, capture_output=True, timeout=limit_s)
        except subprocess.TimeoutExpired:
            raise RemoteFailure(f"ssh {host}: did not finish in {limit_s} s") from None
        except OSError as error:
            raise RemoteFailure(f"ssh: {error.strerror}; install an OpenSSH client") from None
        try:
            answer = json.loads(_last_line(done.stdout))
            if isinstance(answer, dict) and "error" in answer:
                raise RemoteFailure(str(answer["error"]))
            return schema.load(Installed, answer)
        except ValueError:
            cause = _last_line(done.stderr) or f"status {done.returncode}"
            raise RemoteFailure(f"ssh {host}: {cause}; ssh and sudo must work there with no questions") from None


def _text(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _last_line(output: bytes) -> str:
    return output.decode(errors="replace").strip().split("\n")[-1].strip()
