"""edge-ctrl fleet deploy"""

import argparse
import io
import re
import sys
import tarfile
from dataclasses import asdict
from pathlib import Path

from edge_ctrl.cli.output import printable, show, table, within
from edge_ctrl.errors import InputError
from edge_ctrl.fleet.caller import Caller
from edge_ctrl.fleet.health import Health
from edge_ctrl.fleet.rollout import Rollout
from edge_ctrl.fleet.ssh import Ssh
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.load import digest

_MAX_BUNDLE_BYTES = 500_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--bundle", type=Path, metavar="FILE.tar", help="a release to install with the file")
    parser.add_argument("--user", type=_user, help="to log in as; by default, ssh's choice")
    parser.add_argument("--ssh-config", type=Path, metavar="FILE", help="in place of ssh's usual one")
    parser.add_argument(
        "--watch", type=within(int, 1, 3600), default=20, metavar="SECONDS", help="a node must stay up (default 20)"
    )
    parser.add_argument(
        "--settle",
        type=within(float, 0, 3600),
        default=400,
        metavar="SECONDS",
        help="a node may then take to plan again (default 400)",
    )
    parser.add_argument("--root", type=Path, default=Path("/"), metavar="DIR", help="to try it out: as for install.sh")


def _user(text: str) -> str:
    """An ssh configuration can put the name into a shell command."""
    if not re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_.@-]*", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a user's name")
    return text


def _hosts(source: Path, caller: Caller, names: list[str]) -> dict[str, str]:
    hosts = {}
    for name in names:
        address = caller.addresses[name]
        if address is None:
            raise InputError(f'{source}: signals["{name}"].address: is missing; add it')
        host, _ = address
        if not re.fullmatch(r"[0-9a-f.:]+(%[A-Za-z0-9_.-]+)?", host):  # an IPv6 zone may be any text
            raise InputError(f'{source}: signals["{name}"].address: has no interface\'s name after the %; correct it')
        hosts[name] = host
    return hosts


def _read_bundle(path: Path) -> bytes:
    with path.open("rb") as file:
        bundle = file.read(_MAX_BUNDLE_BYTES + 1)
    refusal = InputError(f"{path}: is not a whole bundle; give the .tar file that tools/bundle.py writes")
    if len(bundle) > _MAX_BUNDLE_BYTES:
        raise refusal
    try:
        with tarfile.open(fileobj=io.BytesIO(bundle), mode="r:") as archive:
            names = archive.getnames()
    except tarfile.TarError:
        raise refusal from None
    if not any(re.fullmatch(r"[^/]+/install\.sh", name) for name in names):
        raise refusal
    return bundle


def _say(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)


def deploy(arguments: argparse.Namespace, text: str, corridor: Corridor, caller: Caller, names: list[str]) -> int:
    hosts = _hosts(arguments.corridor, caller, names)
    bundle = _read_bundle(arguments.bundle) if arguments.bundle else b""
    if arguments.ssh_config and not arguments.ssh_config.exists():
        raise InputError(f"--ssh-config: there is no {arguments.ssh_config}; check the path")
    ssh = Ssh(arguments.user, arguments.ssh_config, arguments.root, arguments.watch)
    rollout = Rollout(hosts, ssh, Health(caller, digest(corridor).hex(), arguments.settle), _say)
    ok = rollout.run(text.encode(), bundle)
    outcomes = rollout.outcomes
    rows = [(name, one.result.replace("_", " "), one.problem) for name, one in outcomes.items()]
    failed = ", ".join(name for name, one in outcomes.items() if one.problem)
    verdict = "Done." if ok else f"Stopped by: {failed}."
    result = {"ok": ok, "nodes": {name: asdict(one) for name, one in outcomes.items()}}
    show(arguments, result, [*table([("Signal", "Result", "Problem"), *rows]), "", verdict])
    return 0 if ok else 1
