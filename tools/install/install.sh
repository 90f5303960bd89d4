#!/bin/sh
# Refuses a system that cannot run a node, in words, before any Python that might not even parse there.
set -eu

refuse() {
    echo "install: $1" >&2
    exit 2
}

narrow="this system is 32-bit, and the solver exists only for 64-bit ones; write Raspberry Pi OS (64-bit) to the card"
# A Pi can run a 64-bit kernel under a 32-bit system, so the kernel's word is not enough.
case "$(uname -m) $(getconf LONG_BIT)" in
armv* | i?86* | *" 32") refuse "$narrow" ;;
esac
python=${PYTHON:-/usr/bin/python3}
"$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null ||
    refuse "$python is missing or older than 3.11; use Raspberry Pi OS Bookworm or later"
"$python" -c 'import sys; sys.exit(sys.maxsize < 2**32)' || refuse "$narrow"
exec "$python" -I -B "$(dirname "$0")/installer.py" "$@"
