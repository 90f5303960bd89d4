import importlib.util
import json

import pytest

from tests.support import ROOT, cli_json, need, shared

ANSWERS = json.loads((ROOT / "tests/data/atspm_answers.json").read_text())


def files(name):
    return shared(f"hires/{name}-events.csv.gz"), shared(f"hires/{name}-detectors.csv")


def test_three_real_logs_give_what_the_atspm_package_does(tmp_path):
    logs = [files(name)[0] for name in ANSWERS]
    tables = [f"--detectors={files(name)[1]}" for name in ANSWERS]
    found = cli_json("report", *logs, *tables, "--out", tmp_path / "r.html")["measures"]
    assert list(found) == ["227", "454", "1136"]
    for device, phases in found.items():
        expected = ANSWERS[f"odot-{device}"]
        assert phases.keys() == expected.keys()
        for phase, ours in phases.items():
            theirs = expected[phase]
            for key in ("gap_outs", "max_outs", "force_offs"):
                assert ours[key] == theirs.get(key, 0)
            assert ours["arrivals_on_green"] == pytest.approx(theirs.get("arrivals_on_green"), abs=0.01)
            assert ours["split_failures"] == pytest.approx(theirs.get("split_failures", 0), abs=1)
            assert (ours["judged_greens"] > 0) == ("split_failures" in theirs)


def test_the_stored_answers_are_the_packages():
    need(importlib.util.find_spec("atspm"), "the interop extra")
    from tools.atspm_answers import answers

    assert {name: answers(*files(name)) for name in ANSWERS} == ANSWERS
