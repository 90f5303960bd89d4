"""The corridor's key file: one key a line, in hexadecimal. The first signs; all are accepted."""

import hashlib
import logging
import os
import re
import secrets
import threading
from pathlib import Path

from edge_ctrl.errors import InputError
from edge_ctrl.peers.datagram import Envelopes
from edge_ctrl.runtime.files import replace_file
from edge_ctrl.textfile import read_text

log = logging.getLogger(__name__)

KEY_BYTES = 32
MAX_KEYS = 4
REREAD_S = 2.0
_MAX_FILE_BYTES = 4096
_SWITCHED = "# the first key is the new one"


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
    for number, line in enumerate(read_text(path, _MAX_FILE_BYTES).split("\n"), 1):
        if text := line.partition("#")[0].strip():
            if not re.fullmatch(f"[0-9a-fA-F]{{{2 * KEY_BYTES}}}", text):
                raise InputError(f"{path}: line {number}: is not {2 * KEY_BYTES} hex digits; copy the key file again")
            keys.append(bytes.fromhex(text))
    if not 1 <= len(keys) <= MAX_KEYS:
        raise InputError(f"{path}: holds {len(keys)} keys; it needs 1 to {MAX_KEYS}, as `edge-ctrl keygen` writes them")
    return keys


def fingerprint(key: bytes) -> str:
    """Tells keys apart without giving one away."""
    return hashlib.sha256(b"edge-ctrl key " + key).hexdigest()[:8]


def rotate(path: Path, step: str) -> None:
    """One step of changing the key. Nodes that are one step apart still understand each other."""
    keys = read_keys(path)
    _check_step(path, step, len(keys))
    after_step = {
        "add": [*keys, secrets.token_bytes(KEY_BYTES)],
        "switch": [keys[-1], *keys[:-1]],
        "retire": keys[:1],
    }
    lines = [key.hex() for key in after_step[step]]
    if step == "switch":
        lines.append(_SWITCHED)
    try:
        replace_file(path, "\n".join([*lines, ""]).encode(), 0o600)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}; check the folder") from None


def _check_step(path: Path, step: str, key_count: int) -> None:
    """The steps go add, switch, retire."""
    if step == "add":
        if key_count > 1:
            fix = "finish that change with --rotate switch, then --rotate retire first"
            raise InputError(f"{path}: holds {key_count} keys; {fix}")
        return
    if key_count == 1:
        raise InputError(f"{path}: holds 1 key; use --rotate add first")
    switched = _SWITCHED in read_text(path, _MAX_FILE_BYTES)
    due = "retire" if switched else "switch"
    if step != due:
        raise InputError(f"{path}: is not at that step; use --rotate {due}")


class KeyWatch:
    """Rereads the key file from a thread. A file that is missing or half written changes nothing."""

    def __init__(self, path: Path, envelopes: Envelopes) -> None:
        self._path = path
        self._envelopes = envelopes
        self._closing = threading.Event()
        threading.Thread(target=self._run, name="keys", daemon=True).start()

    def close(self) -> None:
        self._closing.set()

    def _run(self) -> None:
        complaint = ""
        while not self._closing.wait(REREAD_S):
            try:
                keys = read_keys(self._path)
            except (InputError, OSError) as error:
                if str(error) != complaint:
                    complaint = str(error)
                    log.warning("%s; the keys in use stay", complaint)
                continue
            complaint = ""
            if keys != self._envelopes.keys:
                self._envelopes.keys = keys
                log.info("keys are now %s", ", ".join(map(fingerprint, keys)))
