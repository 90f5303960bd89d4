"""Builds the offline bundle: every wheel that a node needs, the installer and the manual. It needs the network."""

import argparse
import hashlib
import json
import shutil
import subprocess
import sys
import tarfile
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
OLDEST_GLIBC = 17  # minor versions of glibc 2
BOOKWORM_GLIBC = 36


def pip(*arguments: str | Path) -> None:
    if subprocess.run([sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check", *arguments]).returncode:
        sys.exit("bundle: pip failed, as above; check the network, and that wheels exist for that machine and Python")


def gather_wheels(wheels: Path, machine: str, pythons: list[str], extras: str) -> None:
    with tempfile.TemporaryDirectory() as copy:
        # A copy, so that nothing left by an earlier build gets in.
        for package in ("edge_ctrl", "firmware_bridge"):
            shutil.copytree(ROOT / package, Path(copy, package), ignore=shutil.ignore_patterns("__pycache__"))
        for name in ("pyproject.toml", "README.md"):
            shutil.copy(ROOT / name, copy)
        pip("wheel", "--no-deps", "--wheel-dir", wheels, copy)
    (ours,) = wheels.iterdir()
    tags = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(BOOKWORM_GLIBC, OLDEST_GLIBC - 1, -1))]
    target = ["--only-binary=:all:", *(f"--platform={tag}_{machine}" for tag in tags)]
    for python in pythons:
        pip("download", *target, f"--python-version={python}", "--dest", wheels, f"{ours}{extras}", "pip")


def as_root(member: tarfile.TarInfo) -> tarfile.TarInfo:
    member.uid = member.gid = 0
    member.uname = member.gname = "root"
    member.mode = 0o755 if member.isdir() or member.name.endswith(".sh") else 0o644
    return member


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("dist"), metavar="DIR")
    parser.add_argument("--machine", choices=("aarch64", "x86_64"), default="aarch64")
    parser.add_argument("--python", default="3.11,3.13", help="default: those of Bookworm and Trixie")
    parser.add_argument("--extras", default="ntcip,gtfs", help='default: ntcip,gtfs; "" for none')
    arguments = parser.parse_args()
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    name = f"edge-ctrl-{version}-{arguments.machine}"
    pythons = arguments.python.split(",")
    extras = f"[{arguments.extras}]" if arguments.extras else ""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, name)
        shutil.copytree(ROOT / "tools/install", folder, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copytree(ROOT / "docs", folder / "docs")
        gather_wheels(folder / "wheels", arguments.machine, pythons, extras)
        about = {"format": 1, "version": version, "machine": arguments.machine, "pythons": pythons}
        (folder / "bundle.json").write_text(json.dumps({**about, "requirement": f"edge-ctrl{extras}=={version}"}))
        files = sorted(path for path in folder.rglob("*") if path.is_file())
        sums = [f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.relative_to(folder)}\n" for path in files]
        (folder / "SHA256SUMS").write_text("".join(sums))
        arguments.out.mkdir(parents=True, exist_ok=True)
        path = arguments.out / f"{name}.tar"
        # Not compressed, since wheels already are.
        with tarfile.open(path, "w") as archive:
            archive.add(folder, name, filter=as_root)
    print(path)


if __name__ == "__main__":
    main()
