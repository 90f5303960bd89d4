"""Starts unmodified `edge-ctrl run` processes on pseudo-terminals and loopback UDP."""

import contextlib
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from types import TracebackType
from typing import Self

from edge_ctrl.desk.sim.ports import Port, Terminal
from edge_ctrl.desk.sim.served import Served
from edge_ctrl.recording import learnt
from edge_ctrl.runtime.keys import create_key_file
from edge_ctrl.runtime.recorder import file_stem
from edge_ctrl.site.corridor import Corridor, Signal

_START_S = 60
_STOP_S = 10
_LOOK_AGAIN_S = 0.1  # at a process that is starting

PortMaker = Callable[[Signal, Path], tuple[Port, list[str]]]  # with the further arguments that its node needs


class NodeFailed(Exception):
    """A node process did not start, or did not end cleanly."""


def free_loopback_addresses(count: int) -> list[str]:
    with contextlib.ExitStack() as stack:
        sockets = [stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM)) for _ in range(count)]
        for udp in sockets:
            udp.bind(("127.0.0.1", 0))
        return [f"127.0.0.1:{udp.getsockname()[1]}" for udp in sockets]


def run_command(corridor_file: Path, name: str, port: str, key_file: Path, addresses: Mapping[str, str]) -> list[str]:
    """The arguments of `edge-ctrl` for a node whose port, key and addresses are not the file's."""
    arguments = ["run", str(corridor_file.resolve()), f"--node={name}", f"--port={port}", f"--key={key_file}"]
    # A bench node starts afresh, and leaves the page's port to a real one.
    arguments += [f"--state={key_file.parent / file_stem(name)}{learnt.SUFFIX}", "--page=off"]
    return arguments + [f"--address={signal}={address}" for signal, address in addresses.items()]


def spawn(
    arguments: Sequence[str], log_file: Path, folder: Path | None = None, under: Sequence[str] = ()
) -> subprocess.Popen[bytes]:
    """`under` is a command to run it through."""
    with log_file.open("ab") as log:
        command = [*under, sys.executable, "-P", "-m", "edge_ctrl", *arguments]
        return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, cwd=folder)


def stop(process: subprocess.Popen[bytes], served: Served | None = None) -> int:
    """An NTCIP node needs its cabinet `served` as it goes, to clear its commands."""
    process.terminate()
    deadline_s = time.monotonic() + _STOP_S
    while served and process.poll() is None and time.monotonic() < deadline_s:
        served.gather(0.05)
    try:
        return process.wait(max(0.0, deadline_s - time.monotonic()))
    except subprocess.TimeoutExpired:
        process.kill()
        return process.wait()


def last_words(log_file: Path) -> str:
    return log_file.read_text(errors="replace").strip().split("\n")[-1]


class Nodes:
    """Every node of a corridor, or `only` some. Logs and recordings go in `folder`, and the key in `scratch`."""

    def __init__(
        self,
        corridor: Corridor,
        corridor_file: Path,
        folder: Path,
        scratch: Path,
        make: PortMaker | None = None,
        only: Collection[int] | None = None,
    ) -> None:
        self._corridor = corridor
        self._corridor_file = corridor_file
        self._folder = folder
        self._key_file = scratch / "bench.key"
        create_key_file(self._key_file)
        self._addresses = dict(zip(corridor.index, free_loopback_addresses(len(corridor.signals)), strict=True))
        self.ports: dict[int, Port] = {}
        self._port_arguments: dict[int, list[str]] = {}
        for at, signal in enumerate(corridor.signals):
            if only is None or at in only:
                self.ports[at], self._port_arguments[at] = make(signal, scratch) if make else (Terminal(), [])
        self._served: Served | None = None
        self.under: dict[int, Sequence[str]] = {}
        self.processes: dict[int, subprocess.Popen[bytes]] = {}

    def __enter__(self) -> Self:
        for at in self.ports:
            self.start(at)
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        for process in self.processes.values():
            process.terminate()
        failed = [at for at, process in self.processes.items() if stop(process, self._served) != 0]
        for port in self.ports.values():
            port.close()
        if failed and error is None:
            raise self._failure(failed[0], "did not end cleanly")

    def start(self, at: int) -> None:
        name = self._corridor.signals[at].name
        arguments = run_command(self._corridor_file, name, self.ports[at].url, self._key_file, self._addresses)
        self.processes[at] = spawn(
            [*arguments, "--priority=off", *self._port_arguments[at], f"--record={self._folder}"],
            self.log_file(at),
            under=self.under.get(at, ()),
        )

    def wait_until_ready(self, served: Served) -> None:
        self._served = served
        for _ in range(round(_START_S / _LOOK_AGAIN_S)):
            if served.gather(_LOOK_AGAIN_S):
                return
            if any(process.poll() is not None for process in self.processes.values()):
                break
        raise self._failure(min(self.ports.keys() - served.live), "did not start")

    def log_file(self, at: int) -> Path:
        return self._folder / f"{file_stem(self._corridor.signals[at].name)}.log"

    def _failure(self, at: int, what: str) -> NodeFailed:
        return NodeFailed(f'node "{self._corridor.signals[at].name}" {what}: {last_words(self.log_file(at))}')
