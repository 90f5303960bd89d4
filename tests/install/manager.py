"""Stands in for systemd: it runs a real node, takes its notifications, restarts it, and answers `systemctl`."""

import contextlib
import os
import socket
import subprocess
import time

from tests.support import background

RESTART_S = 0.5
SYSTEMCTL = """#!/bin/sh
cd "$(dirname "$0")"
case $1 in
show) cat shown ;;
restart)
    touch restart
    while [ -e restart ]; do sleep 0.05; done
    ! grep -qx MainPID=0 shown
    ;;
esac
"""


class Manager:
    def __init__(self, folder, command, listener):
        self._folder = folder
        self._command = command
        self._listener = listener
        self._node = None
        self._status = ""
        self._starting = False
        self._due_s = float("inf")
        self._publish()

    def step(self):
        asked = (self._folder / "restart").exists()
        if (asked and not self._starting) or time.monotonic() >= self._due_s:
            self._start()
        ready = self._listen()
        died = self._node is not None and self._node.poll() is not None
        if died:
            self._node = None
            self._due_s = time.monotonic() + RESTART_S
        self._publish()
        if self._starting and (ready or died):
            self._starting = False
            (self._folder / "restart").unlink(missing_ok=True)

    def stop(self):
        if self._node:
            self._node.terminate()
            self._node.wait(30)
            self._node = None

    def _start(self):
        self.stop()
        self._listen()
        self._status = ""
        self._starting = True
        self._due_s = float("inf")
        environment = {**os.environ, "NOTIFY_SOCKET": self._listener.getsockname()}
        with (self._folder / "journal").open("ab") as journal:
            self._node = subprocess.Popen(self._command, env=environment, stdout=journal, stderr=journal)

    def _listen(self):
        lines = []
        with contextlib.suppress(TimeoutError):
            while True:
                lines += self._listener.recv(4096).decode().split("\n")
        for line in lines:
            if line.startswith("STATUS="):
                self._status = line.removeprefix("STATUS=")
        return "READY=1" in lines

    def _publish(self):
        partial = self._folder / "shown.partial"
        partial.write_text(f"MainPID={self._node.pid if self._node else 0}\nStatusText={self._status}\n")
        partial.replace(self._folder / "shown")


@contextlib.contextmanager
def managing(folder, command):
    """Puts a `systemctl` in the folder."""
    (folder / "systemctl").write_text(SYSTEMCTL)
    (folder / "systemctl").chmod(0o755)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(str(folder / "n"))
        listener.settimeout(0.02)
        manager = Manager(folder, command, listener)
        try:
            with background(manager.step):
                yield
        finally:
            manager.stop()
