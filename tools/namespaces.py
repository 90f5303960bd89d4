"""Network namespaces on one bridge, for tests and benchmarks: one for each of four nodes, and one for a desk."""

import contextlib
import os
import subprocess
from collections.abc import Iterator

HOSTS = [f"10.77.0.{at + 1}" for at in range(4)]
PORT = 4710
DESK = "hub"  # it also holds the bridge


def inside(at: int | str) -> list[str]:
    return ["ip", "netns", "exec", f"edge-ctrl-{os.getpid()}-{at}"]


def sh(at: int | str, script: str) -> str:
    return subprocess.run([*inside(at), "sh", "-ec", script], check=True, capture_output=True, text=True).stdout


def drop(at: int | str, *rules: str) -> None:
    lines = "; ".join(f"{rule} counter drop" for rule in rules)
    sh(at, f"nft flush ruleset; nft 'table inet t {{ chain c {{ type filter hook input priority 0; {lines}\n}}\n}}'")


def lose_everywhere(percent: int) -> None:
    """Of the datagrams that come to each node, and to the desk."""
    places: list[int | str] = [DESK, *range(len(HOSTS))]
    for at in places:
        drop(at, f"meta l4proto udp numgen random mod 100 lt {percent}")


@contextlib.contextmanager
def joined() -> Iterator[None]:
    places: list[int | str] = [DESK, *range(len(HOSTS))]
    with contextlib.ExitStack() as stack:
        for at in places:
            subprocess.run(["ip", "netns", "add", inside(at)[-1]], check=True)
            stack.callback(subprocess.run, ["ip", "netns", "delete", inside(at)[-1]])
        sh(DESK, "ip link add name hub up type bridge; ip address add 10.77.0.100/24 dev hub")
        for at, host in enumerate(HOSTS):
            sh(DESK, f"ip link add name to{at} master hub up type veth peer name street netns {inside(at)[-1]}")
            sh(at, f"ip link set lo up; ip link set street up; ip address add {host}/24 dev street")
        yield
