"""Keeps a node's process small."""

import sys
from importlib.util import find_spec
from typing import Any

_OWN_HASHES = ("_md5", "_sha1", "_sha3", "_blake2", "_sha2" if sys.version_info >= (3, 12) else "_sha256")


def spare_openssl() -> None:
    """A node needs only SHA-256, for which `hashlib` would load 4 MB of OpenSSL. Call this before that is imported.

    It then falls back on Python's own hashes. Some distributions leave those out.
    """
    modules: dict[str, Any] = sys.modules
    if all(map(find_spec, _OWN_HASHES)):
        modules.setdefault("_hashlib", None)
