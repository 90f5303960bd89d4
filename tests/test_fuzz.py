"""Every input with which `tools/fuzz.py` has found a fault, and a moment of the fuzzer itself."""

import importlib.util
import subprocess
import sys

import pytest

from tests.support import ROOT, need
from tools.fuzz_targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_no_past_fault_returns(name):
    need(name != "priority" or importlib.util.find_spec("pysnmp"), "the ntcip extra")
    target, failures = TARGETS[name](), []
    assert target.seeds
    for data in [*target.seeds, *(path.read_bytes() for path in sorted((ROOT / "tests/data/fuzz" / name).glob("*")))]:
        try:
            target.run(data)
        except Exception as error:
            failures.append((data, error))
    assert failures == []


def test_the_fuzzer_runs_with_coverage(tmp_path):
    need(importlib.util.find_spec("atheris"), "the fuzz extra")
    command = [sys.executable, ROOT / "tools/fuzz.py", "request", "-runs=2000", "-seed=1"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 0 and "NEW" in done.stderr, done.stderr[-2000:]
