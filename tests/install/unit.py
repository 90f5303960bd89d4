"""The shipped unit's settings. Run as a script, it runs a command under the unit's system-call filters."""

import ctypes
import errno
import mmap
import os
import re
import socket
import subprocess
import sys
from pathlib import Path

UNIT = Path(__file__).parents[2] / "tools/install/edge-ctrl.service"
SANDBOXED = [sys.executable, __file__]

# From seccomp.h.
ALLOW = 0x7FFF0000
ERRNO = 0x00050000
EQUAL = 4
MASKED_EQUAL = 7
ADDRESS_FAMILIES = range(64)


class Comparison(ctypes.Structure):
    _fields_ = (("argument", ctypes.c_uint), ("operator", ctypes.c_int), ("a", ctypes.c_uint64), ("b", ctypes.c_uint64))


def settings(key):
    return re.findall(rf"^{key}=(.*)$", UNIT.read_text(), re.MULTILINE)


def memory_max_bytes():
    (text,) = settings("MemoryMax")
    return int(text.removesuffix("M")) * 2**20


def allowed_calls():
    """The first line is a list of what is allowed. Later ones add to it or, after a tilde, take from it."""
    groups = {}
    for block in subprocess.check_output(["systemd-analyze", "syscall-filter"], text=True).split("\n\n"):
        lines = [line.strip() for line in block.splitlines() if line.strip() and "#" not in line]
        if lines:
            groups[lines[0]] = lines[1:]

    def expand(names):
        return {call for name in names for call in (expand(groups[name]) if name.startswith("@") else [name])}

    allowed = expand(["@default"])
    for line in settings("SystemCallFilter"):
        calls = expand(line.removeprefix("~").split())
        allowed = allowed - calls if line.startswith("~") else allowed | calls
    return allowed


def load_filter(default, rules):
    seccomp = ctypes.CDLL("libseccomp.so.2")
    seccomp.seccomp_init.restype = ctypes.c_void_p
    context = ctypes.c_void_p(seccomp.seccomp_init(default))
    for action, call, *comparisons in rules:
        number = seccomp.seccomp_syscall_resolve_name(call.encode())
        if number >= 0:  # or else it is another architecture's
            array = (Comparison * len(comparisons))(*comparisons)
            assert seccomp.seccomp_rule_add_array(context, action, number, len(array), array) == 0
    assert seccomp.seccomp_load(context) == 0


def confine():
    allowed = allowed_calls()
    (names,) = settings("RestrictAddressFamilies")
    families = {getattr(socket, name) for name in names.split()}
    forbidden = [family for family in ADDRESS_FAMILIES if family not in families]
    rules = [(ERRNO | errno.EAFNOSUPPORT, "socket", Comparison(0, EQUAL, family)) for family in forbidden]
    if settings("MemoryDenyWriteExecute") == ["yes"]:
        for call, bits in (("mmap", mmap.PROT_WRITE | mmap.PROT_EXEC), ("mprotect", mmap.PROT_EXEC)):
            rules.append((ERRNO | errno.EPERM, call, Comparison(2, MASKED_EQUAL, bits, bits)))
    load_filter(ALLOW, rules)
    (error,) = settings("SystemCallErrorNumber")
    load_filter(ERRNO | getattr(errno, error), [(ALLOW, call) for call in allowed])


if __name__ == "__main__":
    confine()
    os.execv(sys.argv[1], sys.argv[1:])
