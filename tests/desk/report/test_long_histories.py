"""Folders as a year in a cabinet leaves them: rotated, restarted, copied twice, and from more than one day."""

import os
import shutil
from dataclasses import replace

import pytest

from edge_ctrl.desk.report import history, passes, queues, recorded
from edge_ctrl.desk.report.plot import format_time
from edge_ctrl.desk.report.recorded import headline_figures, read_recorded
from edge_ctrl.errors import InputError
from edge_ctrl.events import ModeChange
from edge_ctrl.modes import Reason
from edge_ctrl.node import Node
from edge_ctrl.recording import format as layout
from edge_ctrl.recording.reader import open_recordings
from edge_ctrl.recording.snapshot import freeze
from edge_ctrl.site.load import parse_corridor
from edge_ctrl.site.write import format_corridor
from firmware_bridge.messages import Detections, Operation, Status
from tests.support import FOUR_PM, cli, cli_json, corridor, simulation

SITE = corridor()
DAY_S, MONDAY_S = 86_400, 1_798_416_000  # 2026-12-28


@pytest.fixture(scope="module")
def steps():
    sim, found = simulation(SITE), []
    sim.observers[0] = lambda now_s, inputs, outputs: found.append(
        layout.Step(now_s, tuple(inputs), layout.stored(outputs))
    )
    sim.run(600)
    return found


def write(path, steps, days=0.0, site=SITE, mode=None, shadow=False):
    """With a mode, it is a later file of a node that was running."""
    node, zero_s = Node(site, site.signals[0].name), MONDAY_S + FOUR_PM + days * DAY_S
    node.state.mode = mode and ModeChange(mode)
    state = freeze(node.state) if mode else b""
    header = layout.Header("0", node.signal.name, shadow, format_corridor(site), zero_s + steps[0].now_s, state)
    batches = [layout.Batch(zero_s + steps[n].now_s, tuple(steps[n : n + 20])) for n in range(0, len(steps), 20)]
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(layout.PREAMBLE + b"".join(map(layout.block, [header, *batches])))


def between(steps, first_s, last_s):
    return [step for step in steps if first_s <= step.now_s < last_s]


def with_statuses(steps, change):
    return [replace(s, inputs=tuple(change(i) if isinstance(i, Status) else i for i in s.inputs)) for s in steps]


def unchanging(steps):
    return [replace(s, outputs=tuple(o for o in s.outputs if not isinstance(o, ModeChange))) for s in steps]


def read(*paths):
    return read_recorded(open_recordings(paths))


def faults(folder):
    return [what for _, what in read(folder).histories[0].faults]


@pytest.mark.parametrize("reason", [Reason.TIMING_MISMATCH, Reason.NO_NEIGHBOUR])
def test_a_rotated_file_has_the_mode_that_it_began_in(steps, tmp_path, reason):
    write(tmp_path / "h-7.ecrec", unchanging(steps), mode=reason)
    assert {span.kind for span in read(tmp_path).histories[0].modes} == {reason.mode}
    (entry,) = faults(tmp_path)
    assert reason.meaning in entry


def test_a_crash_too_short_to_leave_a_gap_is_logged(steps, tmp_path):
    write(tmp_path / "h-1.ecrec", between(steps, 0, 300))
    assert faults(tmp_path) == []
    write(tmp_path / "h-2.ecrec", unchanging(between(steps, 304, 400)))
    assert faults(tmp_path) == ["the node started again, with no record of a clean stop"]


def test_the_same_minutes_of_three_days_keep_their_dates_and_can_be_chosen(steps, tmp_path):
    for days, name in enumerate(("monday", "tuesday", "after")):
        write(tmp_path / name / "h-1.ecrec", between(steps, 0, 200), days)
    folders, out = sorted(tmp_path.iterdir()), tmp_path / "r.html"
    dates = [format_time(span.start_s, "%d") for span in read(*folders).histories[0].modes]
    assert dates == sorted(dates) and set(dates) == {"28", "29", "30"}
    whole, one = (
        cli_json("report", *folders, "--out", out, *f) for f in ((), ("--from=2026-12-29", "--to=2026-12-29"))
    )
    assert whole["signal_cycles"] == 3 * one["signal_cycles"] > 0 and "2026-12-28" not in out.read_text()
    assert "2026-12-30 16:00" in cli("report", *folders, "--out", out, "--from=2027-01-01", status=2).stderr


def test_a_long_silence_moves_the_date_on_even_if_the_computers_clock_has_stood_still(steps, tmp_path):
    def later(status):
        return replace(
            status, at_ms=status.at_ms + 14 * 3_600_000, day_ms=(status.day_ms + 14 * 3_600_000) % 86_400_000
        )

    write(tmp_path / "h-1.ecrec", between(steps, 0, 100) + with_statuses(between(steps, 100, 200), later))
    assert format_time(read(tmp_path).period[1], "%d %H") == "29 06"


def test_two_downloads_that_overlap_count_once(steps, tmp_path):
    write(tmp_path / "second/h-1.ecrec", steps)
    os.truncate(shutil.copytree(tmp_path / "second", tmp_path / "first") / "h-1.ecrec", 20_000)
    assert headline_figures(read(tmp_path / "first", tmp_path / "second")) == headline_figures(
        read(tmp_path / "second")
    )


def test_running_free_is_measured_and_flash_is_not(steps, tmp_path):
    kinds = {
        "usual": {},
        "free": {"pattern": 254, "operation": Operation.FREE},
        "flash": {"operation": Operation.FLASH},
    }
    for name, changes in kinds.items():
        write(tmp_path / name / "h-1.ecrec", with_statuses(steps, lambda one, own=changes: replace(one, **own)))
    usual, free, flash = (headline_figures(read(tmp_path / name)) for name in kinds)
    assert free == usual and usual["arrivals"] and usual["bus_delay_pax_h"]
    assert flash["arrivals"] == flash["car_delay_pax_h"] == flash["bus_delay_pax_h"] == 0


def test_a_short_time_in_shadow_mode_is_shown_as_that(steps, tmp_path):
    write(tmp_path / "h-1.ecrec", between(steps, 0, 300), shadow=True)
    write(tmp_path / "h-2.ecrec", between(steps, 300, 600), mode=Reason.NEGOTIATED)
    cli("report", tmp_path, "--out", out := tmp_path / "r.html")
    assert "Ashby (50 % of the time)" in out.read_text()
    assert [span.kind for span in read(tmp_path).histories[0].modes][-2:] == ["shadow", "coordinated"]


def test_a_renamed_signal_is_skipped_but_another_corridor_with_the_same_street_is_refused(steps, tmp_path, caplog):
    write(tmp_path / "a/h-1.ecrec", steps[:200])
    write(tmp_path / "a/k-1.ecrec", steps[:200], 1, parse_corridor(format_corridor(SITE).replace("Ashby", "K"), "c"))
    assert [one.name for one in read(tmp_path / "a").histories] == ["K"] and '"Ashby"' in caplog.text
    other = parse_corridor(format_corridor(replace(SITE, name="Sacramento")).replace("Grayson", "Oregon"), "c")
    write(tmp_path / "b/h-1.ecrec", steps[:200], 2, other)
    with pytest.raises(InputError, match="one corridor at a time"):
        read(tmp_path / "a", tmp_path / "b")


def sample_after(monkeypatch, whole_s, sample_s, every_s):
    monkeypatch.setattr(queues, "WHOLE_S", whole_s)
    monkeypatch.setattr(queues, "SAMPLE_S", sample_s)
    monkeypatch.setattr(queues, "SAMPLE_EVERY_S", every_s)
    monkeypatch.setattr(queues, "_WARM_UP_S", 60)


def page(found):
    return "".join(map(str, recorded.sections(found, recorded.window(found, None, 1))))


def test_sampling_changes_only_the_delay_in_cars_and_the_page_says_so(steps, tmp_path, monkeypatch):
    write(tmp_path / "h-1.ecrec", steps)
    whole = read(tmp_path)
    sample_after(monkeypatch, 60, 90, 270)
    sampled = read(tmp_path)
    expected, figures = headline_figures(whole), headline_figures(sampled)
    delay_pax_h = expected.pop("car_delay_pax_h")
    assert delay_pax_h != figures.pop("car_delay_pax_h") == pytest.approx(delay_pax_h, rel=0.3)
    assert figures == expected
    assert "scaled up from a sample" in page(sampled) and "a sample" not in page(whole)


def test_a_loop_that_sticks_between_samples_is_logged_at_the_same_time(steps, tmp_path, monkeypatch):
    channel = next(one.advance[0] for one in SITE.signals[0].approaches if one.advance)

    def stuck(item):
        if isinstance(item, Detections):
            return Detections(tuple((at_ms, number, on or number == channel) for at_ms, number, on in item.events))
        return replace(item, occupied=(*item.occupied, channel)) if isinstance(item, Status) else item

    later = [replace(step, inputs=tuple(map(stuck, step.inputs))) for step in between(steps, 100, 600)]
    write(tmp_path / "h-1.ecrec", between(steps, 0, 100) + later)
    ((expected_s, expected),) = read(tmp_path).histories[0].faults
    sample_after(monkeypatch, 10, 10, 550)
    ((at_s, what),) = read(tmp_path).histories[0].faults
    assert what == expected == f"detector {channel}: stuck" and abs(at_s - expected_s) <= 5


def test_what_is_too_old_to_show_is_forgotten_but_still_counted(steps, tmp_path, monkeypatch):
    for days in range(3):
        write(tmp_path / f"h-{days}.ecrec", steps, 2 * days)
    whole = read(tmp_path)
    monkeypatch.setattr(history, "_TIDY_EVERY_BATCHES", 1)
    monkeypatch.setattr(history, "_MOST_CYCLES", 4)
    monkeypatch.setattr(passes, "MOST_ROWS", 1)
    short = read_recorded(open_recordings([tmp_path]), every_bus=False)
    assert headline_figures(short) == headline_figures(whole)
    (kept,), (everything,) = short.histories, whole.histories
    assert 2 <= len(kept.cycles) <= 4 and kept.cycles == everything.cycles[:: kept.cycle_stride]
    assert 3 * len(kept.buses) == len(everything.buses) > 0
    assert 3 * len(kept.greens[1]) == len(everything.greens[1]) > 0
    assert list(recorded.bus_rows(read(tmp_path))) == list(recorded.bus_rows(whole))
