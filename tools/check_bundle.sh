#!/bin/bash
# Installs the aarch64 bundle in a fresh 64-bit ARM Debian under qemu-user, with no network, and solves the pair cases.
#   sudo tools/check_bundle.sh BUNDLE.tar CASES.jsonl [SUITE]
# It needs debootstrap, qemu-user-static and Linux 6.7 or later. Each line of CASES has a problem and its person_delay_s.
set -euo pipefail
root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT
chmod 755 "$root"

# Only unpacked, since configuring packages under emulation is slow and the installer needs none of it.
debootstrap --arch=arm64 --variant=minbase --foreign --include=python3,systemd "${3:-bookworm}" "$root" >/dev/null
for package in "$root"/var/cache/apt/archives/*.deb; do
    dpkg-deb --fsys-tarfile "$package" | tar -x --keep-directory-symlink -C "$root"
done
rm -rf "${root:?}/proc" && mkdir "$root/proc" # debootstrap leaves a link there when it runs in a container
cp "$root/usr/share/base-passwd/passwd.master" "$root/etc/passwd"
cp "$root/usr/share/base-passwd/group.master" "$root/etc/group"
mkdir "$root/bundle"
tar -xf "$1" -C "$root/bundle" --strip-components=1
cp "$2" "$root/cases.jsonl"
cp "$(dirname "$0")/../edge_ctrl/samples/san_pablo.toml" "$root/corridor.toml"
printf '%064d\n' 0 >"$root/corridor.key"

cat >"$root/cases.py" <<'END'
import json, platform, sys
from edge_ctrl.optimize.platoon.problem import Problem
from edge_ctrl.optimize.platoon.solve import solve
from firmware_bridge import schema

cases = [json.loads(line) for line in open("/cases.jsonl")]
errors = [abs(solve(schema.load(Problem, c["problem"])).person_delay_s - c["person_delay_s"]) for c in cases]
same = sum(error <= 0.01 for error in errors)
print(f"{platform.machine()}, Python {platform.python_version()}: {same} of {len(cases)} optima are the same")
sys.exit(same != len(cases))
END
cat >"$root/check.sh" <<'END'
/bundle/install.sh /corridor.toml --node Ashby
/opt/edge-ctrl/current/bin/python /cases.py
/opt/edge-ctrl/current/bin/python -c "import firmware_bridge.ntcip.codec, google.transit.gtfs_realtime_pb2"
systemd-analyze verify --man=no /etc/systemd/system/edge-ctrl.service
echo "systemd-analyze accepts the installed unit"
for recording in /*.ecrec; do edge-ctrl replay "$recording"; done
END
cp "$(dirname "$0")"/../hil_tests/recordings/*profile*.ecrec "$root"

# In a user namespace the emulator is registered for these processes alone.
mkfifo "$root/mapped"
# shellcheck disable=SC2016
unshare --user --mount --net sh -c 'echo >"$1/mapped"; read -r _ <"$1/mapped"; exec sh -ec "$2" - "$1"' - "$root" '
    mount -t binfmt_misc none /proc/sys/fs/binfmt_misc
    cat /usr/lib/binfmt.d/qemu-aarch64.conf >/proc/sys/fs/binfmt_misc/register
    mount --rbind /dev "$1/dev"
    mount --rbind /proc "$1/proc"
    exec chroot "$1" /usr/bin/env -i PATH=/usr/local/bin:/usr/bin:/bin /bin/sh -e /check.sh' &
read -r _ <"$root/mapped"
echo "0 0 65536" | tee "/proc/$!/uid_map" >"/proc/$!/gid_map"
echo >"$root/mapped"
wait $!
