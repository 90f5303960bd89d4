"""Fuzzes one parser with atheris: `python tools/fuzz.py TARGET [libFuzzer's flags, such as -max_total_time=300]`.

Checksums and signatures are made for the fuzzer, which could never guess them, and whatever parses is then given
to the code that would use it. The first input to fail at each place is saved in tests/data/fuzz/, where it is a test.
"""

import hashlib
import logging
import sys
import tempfile
import traceback
from pathlib import Path

import atheris

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
with atheris.instrument_imports(include=["edge_ctrl", "firmware_bridge"], enable_loader_override=False):
    from tools import fuzz_targets


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] not in fuzz_targets.TARGETS:
        sys.exit(f"{__doc__}\nTargets: {', '.join(fuzz_targets.TARGETS)}")
    logging.disable(logging.CRITICAL)
    places: set[tuple[str, int | None]] = set()

    def run(data: bytes) -> None:
        try:
            target.run(data)
        except Exception as error:
            last = traceback.extract_tb(error.__traceback__)[-1]
            if (last.filename, last.lineno) not in places:
                places.add((last.filename, last.lineno))
                folder = fuzz_targets.DATA / "fuzz" / sys.argv[1]
                folder.mkdir(parents=True, exist_ok=True)
                path = folder / hashlib.sha256(data).hexdigest()[:8]
                path.write_bytes(data)
                print(f"FAULT: {path}\n{traceback.format_exc(-4)}", flush=True)

    with tempfile.TemporaryDirectory() as corpus:
        target = fuzz_targets.TARGETS[sys.argv[1]]()
        for number, seed in enumerate(target.seeds):
            Path(corpus, str(number)).write_bytes(seed)
        atheris.Setup([sys.argv[0], "-timeout=20", "-print_final_stats=1", *sys.argv[2:], corpus], run)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
