import csv
import errno
import importlib.util
import io
import os
import random
import resource
import signal
import zlib
from collections import Counter
from contextlib import closing
from dataclasses import replace

import msgpack
import pytest

from edge_ctrl.desk.replay import in_process
from edge_ctrl.desk.sim.faults.world import World
from edge_ctrl.errors import InputError
from edge_ctrl.recording import format as layout
from edge_ctrl.recording.reader import Recording, open_recordings
from edge_ctrl.recording.script import prepare
from edge_ctrl.runtime.recorder import Recorder, file_stem
from edge_ctrl.samples import SAN_PABLO
from edge_ctrl.site.write import format_corridor
from firmware_bridge.messages import Detections
from hil_tests.test_recordings import PEAK
from tests.support import ACTUATED, EIGHT_PHASE, ROOT, cli, cli_json, corridor, eventually, need, simulation


def record(folder, seconds, cap_bytes=10**9, each_second=None, site=None):
    sim = simulation(site or corridor())
    with closing(Recorder(folder, sim.nodes[1], format_corridor(sim.roadside.corridor), cap_bytes)) as recorder:
        sim.observers[1] = recorder.record

        def at_the_pace_of_the_disk():
            eventually(recorder._disk._queue.empty)
            if each_second:
                each_second(sim, recorder)

        sim.run(seconds, at_the_pace_of_the_disk)
    return sim, sorted(folder.glob("*.ecrec"))


def replayed(path):
    recording = Recording(path)
    return in_process.replay(prepare(recording.header, recording.steps(), path.name))


def block_ends(data):
    end = len(layout.PREAMBLE)
    while end < len(data):
        _, length, _ = layout.BLOCK_HEAD.unpack_from(data, end)
        end += layout.BLOCK_HEAD.size + length
        yield end


def test_a_recording_cut_at_any_byte_opens_up_to_its_last_whole_record(tmp_path):
    _, (path,) = record(tmp_path, 16)
    data, batches = path.read_bytes(), list(Recording(path).batches())
    ends = list(block_ends(data))
    assert len(ends) - 1 == len(batches) >= 3
    for length in range(len(data), -1, -1):
        os.truncate(path, length)
        if length < ends[0]:
            with pytest.raises(InputError, match="before its first whole record"):
                Recording(path)
        else:
            recording, whole = Recording(path), sum(end <= length for end in ends) - 1
            assert list(recording.batches()) == batches[:whole]
            assert (recording.lost_bytes, recording.holes) == (length - ends[whole], 0)


def test_damage_in_the_middle_costs_only_its_own_block(tmp_path):
    _, (path,) = record(tmp_path, 200)
    data, batches, rng = path.read_bytes(), list(Recording(path).batches()), random.Random(1)
    for position in rng.sample(range(len(data) // 2, len(data) - 2000), 20):
        path.write_bytes(data[:position] + bytes([data[position] ^ 255]) + data[position + 1 :])
        recording = Recording(path)
        assert len(list(recording.batches())) == len(batches) - 1 and recording.holes == 1
    assert "damaged in the middle" in cli("replay", path, status=1).stdout


@pytest.mark.parametrize(("model", "seconds", "cap_bytes"), [("platoon", 1800, 100_000), ("profile", 600, 200_000)])
def test_files_rotate_under_the_cap_and_each_replays_on_its_own(tmp_path, model, seconds, cap_bytes):
    (tmp_path / "notes.txt").write_text("not ours to delete")
    _, paths = record(tmp_path, seconds, cap_bytes, site=corridor(model=model))
    assert sum(path.stat().st_size for path in paths) <= cap_bytes and (tmp_path / "notes.txt").exists()
    assert len(paths) >= 3 and paths[0].name != "Heinz-000001.ecrec"
    verdicts = [replayed(path) for path in paths]
    assert all(not verdict.differences for verdict in verdicts) and sum(verdict.plans for verdict in verdicts) >= 3
    through_ports = cli_json("replay", paths[1], "--hardware")
    assert through_ports["differences"] == 0 and through_ports["plans"] >= 1


@pytest.mark.parametrize("error", ["", "the solver missed its deadline"], ids=["slow", "hung"])
def test_files_rotate_and_replay_though_the_solver_is_never_idle(tmp_path, error):
    world = World(corridor(ACTUATED), seed=1, day_s=12 * 3600, demand=1.4)
    world.troubles[0].solver_delay_s = 9
    world.troubles[0].solver_error = error
    node = world.sim.nodes[0]
    with closing(Recorder(tmp_path, node, format_corridor(world.corridor), 120_000)) as recorder:
        world.sim.observers[0] = recorder.record
        world.sim.run(600, recorder.wait)
    paths = sorted(tmp_path.glob("*.ecrec"))
    assert len(paths) >= 3 and max(path.stat().st_size for path in paths) < 40_000
    assert not any(replayed(path).differences for path in paths)


def test_a_full_disk_never_stops_control_and_recording_resumes(tmp_path):
    before, failing = resource.getrlimit(resource.RLIMIT_FSIZE), []

    def fill(sim, recorder):
        full = 100 <= sim.roadside.now_s < 300
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, before[1]) if full else before)
        failing.append(recorder.failing)

    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    try:
        sim, paths = record(tmp_path, 600, each_second=fill)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        signal.signal(signal.SIGXFSZ, handler)
    assert all(report.commanded for report in sim.reports[1][2:])
    assert any(failing) and not failing[-1] and len(paths) == 2
    assert replayed(paths[1]).plans >= 2 and not replayed(paths[1]).differences


@pytest.mark.parametrize("room_bytes", [500_000, 0], ids=["steady", "filled by another"])
def test_a_disk_that_fills_below_the_cap_gives_up_the_oldest_file_but_not_all(tmp_path, room_bytes):
    class Tight(io.FileIO):
        def write(self, data):
            if sum(path.stat().st_size for path in tmp_path.iterdir()) + len(data) > room_bytes:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data)

    for number in range(1, 6):
        (tmp_path / f"Heinz-{number:06}.ecrec").write_bytes(bytes(100_000))
    sim = simulation(corridor())
    with closing(Recorder(tmp_path, sim.nodes[1], "", 10**9, lambda path: Tight(path, "x"))) as recorder:
        sim.observers[1] = recorder.record
        sim.run(200, recorder.wait)
    assert sorted(path.name[-7] for path in tmp_path.iterdir())[:4] == list("2345")
    assert recorder.failing == (not room_bytes)


def test_the_key_is_never_recorded(tmp_path):
    cli("replay", PEAK, "--hardware", "--bench", tmp_path)
    key = (tmp_path / "bench.key").read_text().strip()
    (path,) = (tmp_path / "recordings").glob("*.ecrec")
    content = repr((Recording(path).header, list(Recording(path).steps())))
    assert "Join" in content and key not in content and repr(bytes.fromhex(key))[2:-1] not in content


def test_a_newer_format_and_a_foreign_file_are_named(tmp_path):
    (tmp_path / "new").write_bytes(layout.MAGIC + b"\x00\x09")
    with pytest.raises(InputError, match=r"format 9.*upgrade"):
        Recording(tmp_path / "new")
    with pytest.raises(InputError, match="not an edge-ctrl recording"):
        Recording(SAN_PABLO)


def test_a_whole_block_that_cannot_be_read_is_not_taken_for_a_tear(tmp_path):
    body = zlib.compress(msgpack.packb([0.0, [[0.0, [["from_the_future", []]], []]]]))
    head = layout.BLOCK_HEAD.pack(layout.BLOCK_MARK, len(body), zlib.crc32(body))
    (tmp_path / "r").write_bytes(layout.PREAMBLE + layout.block(Recording(PEAK).header) + head + body)
    assert "upgrade" in cli("replay", tmp_path / "r", status=2).stderr


def test_a_signals_name_cannot_steer_the_path():
    stems = [file_stem(name) for name in ("../a", "a", "a/", "\u00e9", "\u00e8")]
    assert len(set(stems)) == 5 and not any("/" in stem or stem.startswith(".") for stem in stems)


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    sim, paths = record(folder, 900, cap_bytes=800_000)
    cli("export", folder, "--out", folder / "events.csv", "--detectors-out", folder / "detectors.csv")
    inputs = [item for path in paths for step in Recording(path).steps() for item in step.inputs]
    pulses = Counter(channel for one in inputs if isinstance(one, Detections) for _, channel, on in one.events if on)
    assert len(paths) > 1
    return folder, pulses, len(sim.reports[1])


def test_export_is_in_order_and_complete(exported):
    folder, pulses, cycles = exported
    rows = list(csv.DictReader((folder / "events.csv").read_text().splitlines()))
    assert Counter(int(row["Parameter"]) for row in rows if row["EventId"] == "82") == pulses
    assert sum((row["EventId"], row["Parameter"]) == ("1", "1") for row in rows) == cycles
    assert rows[0]["TimeStamp"][11:16] == "16:00" and {row["DeviceId"] for row in rows} == {"2"}
    assert [row["TimeStamp"] for row in rows] == sorted(row["TimeStamp"] for row in rows)


def test_the_atspm_package_reads_the_export(exported):
    need(importlib.util.find_spec("atspm"), "the interop extra")
    from atspm import SignalDataProcessor

    folder, pulses, cycles = exported
    aggregations = [
        {"name": "actuations", "params": {"fill_in_missing": False}},
        {"name": "terminations", "params": {}},
    ]
    files = {"raw_data": str(folder / "events.csv"), "detector_config": str(folder / "detectors.csv")}
    with SignalDataProcessor(**files, bin_size=15, verbose=0, aggregations=aggregations) as processor:
        processor.load()
        processor.aggregate()
        counts = processor.conn.sql("select Detector, sum(Total) from actuations group by Detector").fetchall()
        ended = processor.conn.sql("select sum(Total) from terminations where Phase = 2").fetchone()[0]
    assert dict(counts) == pulses and ended == cycles


def test_an_output_never_replaces_a_recording_a_key_or_a_corridor_file(tmp_path):
    for name, data in (("a", PEAK.read_bytes()), ("b", b"0" * 64 + b"\n"), ("c", SAN_PABLO.read_bytes())):
        (tmp_path / name).write_bytes(data)
        assert "is not replaced" in cli("export", PEAK, "--out", tmp_path / name, status=2).stderr
        assert (tmp_path / name).read_bytes() == data


def test_two_corridors_are_not_exported_as_one_device(tmp_path):
    for site in (corridor(), corridor(EIGHT_PHASE)):
        sim = simulation(site)
        with closing(Recorder(tmp_path, sim.nodes[0], format_corridor(site), 10**9)) as recorder:
            sim.observers[0] = recorder.record
            sim.run(10)
    assert "both be device 1" in cli("export", tmp_path, "--out", tmp_path / "e.csv", status=2).stderr


def test_a_cycle_that_differs_counts_once(tmp_path):
    recording = ROOT / "tests/data/format-1/profile.ecrec"
    site = Recording(recording).corridor
    (tmp_path / "c.toml").write_text(format_corridor(replace(site, profile=replace(site.profile, slack_s=3))))
    found = cli_json("replay", recording, "--corridor", tmp_path / "c.toml", status=1)
    assert 0 < found["differences"] <= found["cycles"] + 2  # the one left running, and the next


def test_a_folder_of_folders_says_how_to_name_them(tmp_path):
    folder = tmp_path / "Ashby"
    folder.mkdir()
    with pytest.raises(InputError, match="check the path"):
        open_recordings([tmp_path])
    (folder / PEAK.name).write_bytes(PEAK.read_bytes())
    with pytest.raises(InputError, match=r"its folders do; give .*/\* instead"):
        open_recordings([tmp_path])
    assert len(open_recordings(tmp_path.glob("*"))) == 1
