"""Twelve minutes of one signal give the same replay, in whatever pieces and layouts they arrive."""

import gzip
import struct
import zipfile
import zlib
from datetime import datetime, timedelta
from random import Random

import pytest

from edge_ctrl.desk.hires.codes import Code
from edge_ctrl.desk.hires.reader import read_log
from edge_ctrl.errors import InputError
from tests.desk.hires.logs import REFERENCE, TABLE, refusal, replay

START = datetime(2025, 3, 18, 8)
ROWS = [
    (datetime.fromisoformat(time), int(code), int(value))
    for time, code, value in (
        line.split(",") for line in gzip.decompress(REFERENCE.read_bytes()).decode().splitlines()[1:]
    )
]


def minutes(first=0, last=13):
    start = START + timedelta(minutes=first)
    return start, [row for row in ROWS if start <= row[0] < START + timedelta(minutes=last)]


def stamp(t):
    return f"{t.month}-{t.day}-{t.year} {t:%X}.{t.microsecond // 100_000}"


def header(start, number="192.0.2.10", comma=","):
    lines = ["Version #:,3", "ECON_0800.dat", f"Intersection #:,{number}", "IP Address:,192.0.2.10"]
    lines += ["MAC Address:,0,0,94", "Controller Data Log Beginning:,3/18/2025,08:00:00.0", "Phases in use:,2,4,6,8"]
    return "".join(f"{stamp(start)}{comma}{line}\n" for line in lines).encode()


def dat(*span, number="192.0.2.10"):
    start, rows = minutes(*span)
    records = [struct.pack(">BBH", code, value, (t - start) // timedelta(seconds=0.1)) for t, code, value in rows]
    return header(start, number) + b"".join(records)


def csv(*span, row="{stamp},{code},{value}", head=""):
    lines = [head] if head else []
    for t, code, value in minutes(*span)[1]:
        unix = (t - datetime(1970, 1, 1)) // timedelta(seconds=1)
        lines.append(row.format(t=t, stamp=stamp(t), unix=unix, tenth=stamp(t)[-1], code=code, value=value))
    return "".join(line + "\n" for line in lines).encode()


def trafficware(*span, number=12):
    return header(minutes(*span)[0], number, ",,") + csv(*span, row="{stamp}, {code}, {value}")


def xml(*span):
    events = csv(*span, row='<Event TimeStamp="{stamp}" EventTypeID="{code}" Parameter="{value}"/>')
    return b'<?xml version="1.0"?>\n<EventResponses><EventResponse>%s</EventResponse></EventResponses>\n' % events


def saved(folder, *pieces):
    folder.mkdir(exist_ok=True, parents=True)
    paths = [folder / f"{9 - number}.log" for number in range(len(pieces))]
    for path, data in zip(paths, pieces, strict=True):
        path.write_bytes(data)
    return paths


def same_as_reference(log):
    return (
        log.rows == 946 and not log.jumps and list(log.events(set(Code))) == list(read_log(REFERENCE).events(set(Code)))
    )


LAYOUTS = {
    "dat files": [dat(0, 6), dat(6)],
    "dat joined": [dat(0, 6) + dat(6)],
    "dat joined, one with no events": [dat(0, 0) + dat(0, 6) + dat(6)],
    "datZ joined": [zlib.compress(dat(0, 6)) + zlib.compress(dat(6))],
    "xml joined": [xml(0, 6) + b"\xef\xbb\xbf" + xml(6)],
    "mixed files": [xml(0, 3), zlib.compress(dat(3, 6)), csv(6, 9), dat(9)],
    "header and rows": [header(START) + csv()],
    "header and headings": [header(START) + csv(head="Timestamp,Event Type,Parameter")],
    "header and a blank line": [header(START) + b"\r\n" + csv()],
    "header and old mac lines": [(header(START) + csv()).replace(b"\n", b"\r")],
    "header and quotes": [header(START) + csv(row='"{stamp}",{code},{value}')],
    "short trafficware logs": [b"".join(trafficware(n, n + 1) for n in range(13))],
    "columns that change": [
        csv(0, 6, head="Time,Code,Param") + csv(6, row="{stamp},{value},{code}", head="Time,Param,Code")
    ],
    "tick": [csv(row="{unix},{tenth},{code},{value}", head="Timestamp,Tick,EventTypeID,Parameter")],
    "milliseconds": [csv(row="{t:%F,%X},{tenth}00,{code},{value}", head="Date,Time,ms,Code,Param")],
    "milliseconds twice": [csv(row="{stamp},{tenth}00,{code},{value}", head="Timestamp,ms,Code,Param")],
    "date and timestamp": [csv(row="{t:%F,%X}.{tenth},{code},{value}", head="Date,Timestamp,Code,Param")],
    "every part": [
        csv(row="{t:%Y,%m,%d,%H,%M,%S},{tenth},{code},{value}", head="Year,Month,Day,Hour,Minute,Sec,Tenths,Code,Param")
    ],
    "unix tenths": [csv(row="{unix}{tenth},{code},{value}", head="Timestamp,EventCode,Parameter")],
    "unix nanoseconds": [csv(row="{unix}{tenth}00000000,{code},{value}", head="Timestamp,EventCode,Parameter")],
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_same_events(tmp_path, name):
    log = read_log(saved(tmp_path, *LAYOUTS[name]))
    assert same_as_reference(log) and log.notes == []


@pytest.mark.parametrize("chunk_bytes", [2501, 4096])
@pytest.mark.parametrize("name", ["dat joined", "xml joined"])
def test_a_join_is_found_across_chunks(tmp_path, monkeypatch, name, chunk_bytes):
    monkeypatch.setattr("edge_ctrl.desk.hires.reader._CHUNK_BYTES", chunk_bytes)
    assert same_as_reference(read_log(saved(tmp_path, *LAYOUTS[name])))


def test_a_replay_of_several_files(tmp_path, capsys):
    *logs, table = saved(tmp_path, dat(0, 6), dat(6), TABLE.encode())
    result = replay(capsys, *logs, "--detectors", table)
    assert (result["events"], result["cycles"], result["plans"]) == (946, 12, 10)
    assert result["lane_groups"][0]["flow_vph"] == 361 and "preempted" not in result["marked_cycles"]
    clearances_s = [(phase["yellow_s"], phase["red_clear_s"]) for phase in result["phases"]]
    assert clearances_s == [(4.3, 1.4), (3.6, 2.2), (4.3, 1.4), (3.6, 2.2)]
    assert "unknown vendor" in refusal(capsys, *logs, table, "--detectors", table)


def test_a_folder_or_an_archive_may_hold_other_files(tmp_path):
    paths = saved(tmp_path / "logs/day", dat(0, 6), xml(6), TABLE.encode(), b"")
    with zipfile.ZipFile(tmp_path / "logs.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in paths:
            archive.write(path, f"day/{path.name}")
    for given in ([tmp_path / "logs"], [tmp_path / "logs", paths[0]], [tmp_path / "logs.zip"]):
        log = read_log(given)
        assert same_as_reference(log) and log.layout == "Econolite and MaxTime XML"
        assert "6.log: Skipped, as it is empty" in log.notes[0] and "7.log: Skipped" in log.notes[1]


def test_a_header_names_the_controller(tmp_path):
    both = saved(tmp_path, trafficware(number=13) + trafficware())
    assert same_as_reference(read_log(both, "12"))
    with pytest.raises(InputError, match=r"several devices \(12, 13\).*--device"):
        read_log(both)
    with pytest.raises(InputError, match='none from device "99"'):
        read_log(saved(tmp_path, trafficware()), "99")


def test_controllers_known_only_by_address_are_not_mixed(tmp_path):
    both = saved(tmp_path, dat(), dat(0, 3, number="192.168.100.200"))
    with pytest.raises(InputError, match=r"several controllers \(192.0.2.10, 192.168.100.200\)"):
        read_log(both)
    assert same_as_reference(read_log(both, "192.0.2.10"))
    assert read_log(both, "192.168.100.200").rows == len(minutes(0, 3)[1])
    assert read_log(both[0], "7").device == "7"


def test_named_events_that_follow_unnamed_ones_are_kept(tmp_path):
    log = read_log(saved(tmp_path, trafficware(6), dat(0, 6)))
    assert same_as_reference(log) and "were taken for device 12's" in log.notes[0]


@pytest.mark.parametrize(
    "data",
    [
        dat(0, 6) + csv(6),
        dat(0, 6) + zlib.compress(dat(6)),
        dat(0, 6) + Random(1).randbytes(200),
        dat(0, 6) + dat(6).replace(b"Phases", b"Phazes"),
        dat()[:1001] + dat()[1002:],
    ],
    ids=["text", "packed", "noise", "damaged header", "lost byte"],
)
def test_bytes_that_are_not_events_are_refused(tmp_path, data):
    with pytest.raises(InputError, match=r"byte \d+: what follows is not Econolite events"):
        read_log(saved(tmp_path, data))


@pytest.mark.parametrize("tail", [bytes(512), b"\xff" * 64, b"END\n", b"\x1a"])
def test_padding_is_skipped_with_a_note(tmp_path, tail):
    log = read_log(saved(tmp_path, dat(0, 6) + tail + dat(6) + tail))
    assert same_as_reference(log) and len(log.notes) == 2


def test_a_column_that_may_hold_the_tenths_is_named(tmp_path):
    data = csv(row="{unix},{tenth},{code},{value}", head="Timestamp,Sub,Code,Param")
    assert "Columns not read: Sub." in read_log(saved(tmp_path, data)).notes[0]
