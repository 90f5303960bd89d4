"""Agencies' detector tables, and detectors that fail during a log."""

import gzip
import zipfile

import pytest

from edge_ctrl.desk.hires.detector_table import Kind, read_detectors
from edge_ctrl.desk.hires.lanes import Lanes
from edge_ctrl.desk.hires.reader import read_log
from edge_ctrl.desk.hires.timeline import build_timeline
from tests.desk.hires.logs import REFERENCE, TABLE, replay

STUCK = gzip.decompress(REFERENCE.with_name("stuck_loop.csv.gz").read_bytes()).decode()
STUCK_ON = "2025-03-18 08:05:04.0,82,4\n"
STUCK_OFF = "2025-03-18 08:54:59.0,81,4\n"
GTSS = (
    "channel,signal_id,phase,description,purpose,vehicle_type,lane,technology_type,length,stopbar_setback_dist\n"
    + "".join(f"{n},12,{n},,count,car,1,inductive_loop,6,0\n" for n in (2, 4, 6, 8))
    + "".join(f"{n + 10},12,{n},,advanced,car,1,inductive_loop,6,330\n" for n in (2, 6))
)
ATSPM = (
    "LocationIdentifier,ProtectedPhaseNumber,DetectorChannel,DetectionTypes\n"
    + "".join(f"12,{n},{n},Lane-by-lane Count\n" for n in (4, 8))
    + "".join(f'12,{n},{n + 10},"Advanced Count, Advanced Speed"\n' for n in (2, 6))
)


def table(tmp_path, text):
    (tmp_path / "detectors.txt").write_text(text)
    return tmp_path / "detectors.txt"


@pytest.mark.parametrize(("text", "advance_m"), [(GTSS, "100.6"), (ATSPM, "100")], ids=["gtss", "atspm"])
def test_published_forms_of_a_table(tmp_path, capsys, text, advance_m):
    written = tmp_path / "c.toml"
    result = replay(capsys, REFERENCE, "--detectors", table(tmp_path, text), "--write-corridor", written)
    assert (result["events"], result["cycles"], result["plans"]) == (946, 12, 10)
    assert result["lane_groups"][0]["flow_vph"] == 361
    assert f"advance = [12], advance_m = {advance_m} " in written.read_text()


@pytest.mark.parametrize(
    ("function", "kind"),
    [
        ("Advanced Speed; Advanced Count", Kind.ADVANCE),
        ("Advanced Speed\nAdvanced Count", Kind.ADVANCE),
        ("Advance/Speed", Kind.ADVANCE),
        ("Lane-by-lane Count, Lane-by-lane with Speed Restriction", Kind.COUNT),
        ("Yellow_Red, Stop Bar Presence", Kind.PRESENCE),
        ("Stopped vehicle presence", Kind.PRESENCE),
        ("LLS, LLC", Kind.COUNT),
        ("Lane-by-lane with Speed Restriction", None),
        ("Advanced Speed", None),
        ("Yellow/Red Count", None),
        ("Bike/Ped Count", None),
        ("Bus check-in", None),
    ],
)
def test_a_list_of_functions(tmp_path, function, kind):
    [found] = read_detectors(table(tmp_path, f'Phase,Channel,Function\n2,3,"{function}"'), "")
    assert found.kind is kind


@pytest.mark.parametrize(
    ("heading", "cell", "distance_m"),
    [("Distance", "100", 30.48), ("Setback (m)", "100", 100), ("Distance", "90 m", 90), ("Distance", "1,000", 304.8)],
)
def test_distances_are_in_feet_unless_said(tmp_path, heading, cell, distance_m):
    [found] = read_detectors(table(tmp_path, f'Phase,Channel,Function,{heading}\n2,3,Advance,"{cell}"'), "")
    assert found.distance_m == pytest.approx(distance_m)


def test_gtss_says_elsewhere_that_it_is_metric(tmp_path):
    (tmp_path / "agency.txt").write_text("agency_id,agency_metric\nX,true\n")
    assert read_detectors(table(tmp_path, GTSS), "12")[-1].distance_m == 330
    with zipfile.ZipFile(tmp_path / "gtss.zip", "w") as archive:
        for name in ("agency.txt", "detectors.txt"):
            archive.write(tmp_path / name, f"feed/{name}")
    (tmp_path / "agency.txt").unlink()
    assert read_detectors(tmp_path / "gtss.zip", "12")[-1].distance_m == 330


def lanes(tmp_path, text):
    (tmp_path / "log").write_text(text)
    log = read_log(tmp_path / "log")
    return Lanes(log, build_timeline(log), read_detectors(table(tmp_path, TABLE), ""), [2, 4, 6, 8])


CHATTER = "".join(
    f"2025-03-18 08:{minute:02}:{tenth / 10:04.1f},{82 - tenth % 2},4\n"
    for minute in range(5, 55)
    for tenth in range(200)
)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (STUCK, "Channel 4 was stuck on from 08:05:04 to 08:54:59"),
        (STUCK.replace(STUCK_ON, "").replace(STUCK_OFF, ""), "Channel 4 was silent from 08:04:40 to 08:55:35"),
        (STUCK.replace(STUCK_ON, CHATTER), "Channel 4 was chattering from 08:05:00 to 08:55:00"),
    ],
    ids=["stuck", "silent", "chattering"],
)
def test_time_in_which_a_loop_could_not_count_is_left_out(tmp_path, text, note):
    found = lanes(tmp_path, text)
    assert found.groups[1].flow_vph == pytest.approx(180, abs=25)  # nine cycles are left, give or take one
    assert [one[: len(note)] for one in found.notes if " was " in one] == [note]


def test_a_loop_that_is_stuck_nearly_throughout_is_left_out(tmp_path):
    kept = [line for line in STUCK.splitlines() if not line.endswith((",81,4", ",82,4"))]
    found = lanes(tmp_path, "\n".join([*kept, "2025-03-18 08:00:30.0,82,4", "2025-03-18 08:59:00.0,81,4"]))
    assert found.groups[1].stop_bar == () and "4 (it hardly worked)" in " ".join(found.notes)
