"""The mutation tool must be able to fail. It runs here on a copy of the project, against the smallest guard."""

import importlib.util
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT, need

GUARD = "edge_ctrl/planning/platoon/offer.py"
ENTRY = f"""
[["{GUARD}"]]
where = "_SPARE"
was = "_SPARE = True"
now = "_SPARE = False"
reason = "Nothing reads it."
"""


@pytest.mark.parametrize(
    ("code", "entry", "status", "words"),
    [
        ("_SPARE = True\n", "", 1, "SURVIVED"),
        ("_SPARE = True\n", ENTRY, 0, "1 equivalent, 0 survived"),
        ("", ENTRY, 1, "STALE"),
        ("buses_fit = None\n", "", 1, "must first pass"),
    ],
    ids=["survivor", "listed", "stale", "broken"],
)
def test_it_passes_only_if_each_survivor_is_listed_and_each_entry_is_used(tmp_path, code, entry, status, words):
    need(importlib.util.find_spec("cosmic_ray"), "the mutate extra")
    for folder in ("edge_ctrl", "firmware_bridge", "tests", "tools"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    source = (ROOT / GUARD).read_text() + code
    (tmp_path / GUARD).write_text(source)
    (tmp_path / "tools/mutation/equivalents.toml").write_text(entry)
    command = [sys.executable, "tools/mutate.py", "offer.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == status and words in done.stdout, done.stdout + done.stderr
    assert (tmp_path / GUARD).read_text() == source
