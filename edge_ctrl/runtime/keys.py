"""The corridor's key file: one key a line, in hexadecimal. The first signs; all are accepted."""

import os
import re
import secrets
from pathlib import Path

from edge_ctrl.errors import InputError
from edge_ctrl.textfile import read_text

KEY_BYTES = 32
MAX_KEYS = 4


def create_key_file(path: Path) -> None:
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        with os.fdopen(descriptor, "w") as file:
            file.write(secrets.token_hex(KEY_BYTES) + "\n")
    except FileExistsError:
        raise InputError(f"{path}: exists already, and a key is never overwritten; give a new name") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}; check the folder") from None


def read_keys(path: Path) -> list[bytes]:
    if not path.exists():
        raise InputError(f"{path}: there is no key file; copy the corridor's here, or make one with `edge-ctrl keygen`")
    keys = []
    for number, line in enumerate(read_text(path, 4096).split("\n"), 1):
        if text := line.partition("#")[0].strip():
            if not re.fullmatch(f"[0-9a-fA-F]{{{2 * KEY_BYTES}}}", text):
                raise InputError(f"{path}: line {number}: is not {2 * KEY_BYTES} hex digits; copy the key file again")
            keys.append(bytes.fromhex(text))
    if not 1 <= len(keys) <= MAX_KEYS:
        raise InputError(f"{path}: holds {len(keys)} keys; it needs 1 to {MAX_KEYS}, as `edge-ctrl keygen` writes them")
    return keys
