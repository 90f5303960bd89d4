"""The emulated controller against a real one."""

from dataclasses import replace

import pytest

from edge_ctrl.desk.hires.detector_table import read_detectors
from edge_ctrl.desk.hires.reader import read_log
from tests.support import shared
from tools import check_emulator


def oregon(device):
    log = read_log(shared(f"hires/odot-{device}-events.csv.gz"))
    return log, read_detectors(shared(f"hires/odot-{device}-detectors.csv"), log.device)


def share(greens, quality):
    return sum(getattr(green, quality) for green in greens) / len(greens)


@pytest.mark.parametrize(("device", "greens", "floor"), [(1136, 86, 0.97), (454, 61, 0.9)])
def test_actuated_greens_end_when_and_as_the_real_ones_did(device, greens, floor):
    score = check_emulator.check(*oregon(device))
    assert len(score.actuated) == greens
    assert share(score.actuated, "close") >= floor
    assert share(score.actuated, "same_way") >= floor
    assert len(score.extra) <= 10


def test_a_wrong_passage_fails_the_check(monkeypatch):
    infer = check_emulator.infer_database

    def mistimed(log, table):
        database = infer(log, table)
        wrong = {p: replace(own, passage_ms=3000, reduction=None) for p, own in database.program.actuation.items()}
        return replace(database, program=replace(database.program, actuation=wrong))

    monkeypatch.setattr(check_emulator, "infer_database", mistimed)
    assert share(check_emulator.check(*oregon(1136)).actuated, "close") < 0.6
