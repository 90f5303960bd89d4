"""Results that are kept on disk."""

import shutil
from collections import Counter
from dataclasses import replace

import pytest

from tests.desk.sumo.crossroads import nema, scenario
from tests.support import cli


@pytest.fixture
def site(tmp_path):
    from edge_ctrl.desk.sumo.importer import import_sumo

    (tmp_path / "more.xml").write_text("<additional/>")
    return import_sumo(scenario(tmp_path, nema() + '<include href="more.xml"/>', length_s=60), ["A0"], "presence")


def kept_run(job, folder):
    from edge_ctrl.desk.sumo.kept import KeptRun
    from edge_ctrl.desk.sumo.run_key import read_source

    return KeptRun(job, folder, read_source())


def test_a_rerun_makes_only_what_is_missing(site, tmp_path):
    out = tmp_path / "out"
    flags = ["--control=as-is,profile", "--seeds=104-105", "--jobs=1", "--detection=presence", "--json", "--out", out]
    first = cli("evaluate", site.scenario.path, *flags)
    (out / "profile-105/result.json").write_text('{"key": ')
    for trips in out.glob("*/tripinfo.xml"):
        trips.unlink()
    second = cli("evaluate", site.scenario.path, *flags)
    assert "taken from" not in first.stderr and f"taken from {out}: 3" in second.stderr
    assert [trips.parent.name for trips in out.glob("*/tripinfo.xml")] == ["profile-105"]
    assert second.stdout == first.stdout


def test_only_a_whole_result_of_the_same_run_is_taken(site, tmp_path):
    from edge_ctrl.desk.sumo.accuracy import Errors
    from edge_ctrl.desk.sumo.metrics import Metrics
    from edge_ctrl.desk.sumo.run import AsIs, Job, Result

    job = Job(site, site.corridor, AsIs(), 101, folder=tmp_path / "run")
    result = Result(Metrics(0.1 + 0.2, 7), ["late"], errors=Errors([(1.5, 2)]), cycles_by_reason=Counter(negotiated=3))
    kept = kept_run(job, tmp_path)
    kept.save(result)
    assert kept.load() == result
    assert kept_run(replace(job, demand=1.1), tmp_path).load() is None
    file = tmp_path / "run/result.json"
    whole = file.read_text()
    for damaged in ("", "[]", whole[:-9], whole.replace('["late"]', "[]"), whole.replace("bus_pax_h", "bus")):
        file.write_text(damaged)
        assert kept.load() is None


def test_a_tuning_run_is_kept_unless_its_scenario_changed_meanwhile(site, tmp_path):
    from edge_ctrl.desk.sumo.run import Fixed, Job, Result

    jobs = [Job(site, site.surveyed, Fixed(), seed, quick=True) for seed in (101, 102)]
    before, during = (kept_run(job, tmp_path / "tuning") for job in jobs)
    before.save(Result())
    (tmp_path / "more.xml").write_text("<additional></additional>")
    during.save(Result())
    assert before.load() == Result() and during.load() is None
    assert kept_run(jobs[0], tmp_path / "tuning").load() is None


def test_whatever_can_change_a_result_changes_its_key(site):
    from edge_ctrl.cli.evaluate_command import with_settings
    from edge_ctrl.desk.sumo.cyclic import Plan
    from edge_ctrl.desk.sumo.faults import DetectorFault
    from edge_ctrl.desk.sumo.run import AsIs, Fixed, Job, Nodes
    from edge_ctrl.desk.sumo.run_key import read_source, run_key
    from edge_ctrl.desk.sumo.street import Sensing

    job = Job(site, site.corridor, Nodes(), 101)
    with_weight = with_settings(site.corridor, ["buses.late_weight=7"])
    shifted = Plan.of(site.surveyed).shifted(range(1), 5).applied(site.surveyed)
    changes = [
        {},
        {"seed": 102},
        {"demand": 1.1},
        {"window_s": (0, 30)},
        {"quick": True},
        {"corridor": with_weight},
        {"driver": Nodes(Sensing(faults=(DetectorFault("A0", 1, "dead"),)))},
        {"driver": AsIs()},
        {"driver": Fixed(), "corridor": site.surveyed},
        {"driver": Fixed(), "corridor": shifted},
    ]
    source = read_source()
    keys = {run_key(replace(job, **change), source) for change in changes}
    assert len(keys) == len(changes)
    assert run_key(replace(job, driver=AsIs(), corridor=with_weight), source) in keys


def test_a_run_depends_only_on_the_source_that_it_uses(site, tmp_path, monkeypatch):
    from edge_ctrl.desk.sumo import run_key
    from edge_ctrl.desk.sumo.run import AsIs, Job, Nodes

    source = tmp_path / "source"
    shutil.copytree(run_key._OURS / "desk/sumo", source / "desk/sumo")
    monkeypatch.setattr(run_key, "_OURS", source)

    def keys():
        return [
            run_key.run_key(Job(site, site.corridor, driver, 101), run_key.read_source())
            for driver in (AsIs(), Nodes())
        ]

    as_is, ours = keys()
    (source / "node.py").write_text("# edited")
    assert keys()[0] == as_is and keys()[1] != ours
    (source / "desk/sumo/metrics.py").write_text("# edited")
    assert keys()[0] != as_is
