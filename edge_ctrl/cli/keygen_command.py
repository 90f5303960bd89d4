"""edge-ctrl keygen"""

import argparse
from pathlib import Path

from edge_ctrl.cli.output import show
from edge_ctrl.runtime.keys import create_key_file, fingerprint, read_keys, rotate

_NEXT = {
    None: "Copy it to every node, and keep it secret.",
    "add": "It now also accepts a new key. Copy it to every node, then use --rotate switch.",
    "switch": "It now signs with the new key. Copy it to every node, then use --rotate retire.",
    "retire": "It holds only the new key. Copy it to every node, and the change is done.",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    steps = [step for step in _NEXT if step]
    parser.add_argument("--rotate", choices=steps, help="change the key, in these three steps")


def execute(arguments: argparse.Namespace) -> int:
    if arguments.rotate:
        rotate(arguments.file, arguments.rotate)
    else:
        create_key_file(arguments.file)
    result = {"file": arguments.file, "keys": [fingerprint(key) for key in read_keys(arguments.file)]}
    show(arguments, result, [f"Wrote {arguments.file}. {_NEXT[arguments.rotate]}"])
    return 0
