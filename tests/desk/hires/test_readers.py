"""Every spelling of a log gives the same events, or a message that names the fault."""

import gzip
import struct
import zlib
from datetime import datetime, timedelta
from random import Random

import pytest

from edge_ctrl.desk.hires.codes import Code
from edge_ctrl.desk.hires.detector_table import Detector, Kind, read_detectors
from edge_ctrl.desk.hires.reader import read_log
from edge_ctrl.errors import InputError
from tests.desk.hires.logs import eight_phase_rows, refusal, write

START = datetime(2024, 4, 15, 23, 59, 50)
ROWS = [(START + timedelta(seconds=s), code, value) for s, code, value in ((0.2, 1, 2), (4.5, 82, 17), (15.1, 8, 2))]
EVENTS = [(86_390_200, Code.GREEN, 2), (86_394_500, Code.DETECTOR_ON, 17), (86_405_100, Code.YELLOW, 2)]
HEADER = "TimeStamp,DeviceId,EventId,Parameter\n"
TABLE = "DeviceId,Phase,Parameter,Function\n7,2,3,Advance\n7,2,4,stop bar count\n7,6,5,Yellow_Red\n8,4,3,Presence\n"


def text(row="{t:%Y-%m-%d %H:%M:%S.%f},7,{code},{value}\n", head=HEADER):
    return head + "".join(
        row.format(
            t=t,
            code=code,
            value=value,
            tenth=t.microsecond // 100_000,
            serial=(t - datetime(1899, 12, 30)) / timedelta(days=1),
            unix=(t - datetime(1970, 1, 1)).total_seconds(),
        )
        for t, code, value in ROWS
    )


def econolite():
    lines = ["Version #:,3", "a.dat", "Intersection #:,x", "IP Address:,x", "MAC Address:,x", "Beginning:,x"]
    head = "".join(f"4-15-2024 23:59:50.0,{line}\n" for line in [*lines, "Phases in use:,2,4"])
    tenths = [round((t - START).total_seconds() * 10) for t, _, _ in ROWS]
    return head.encode() + b"".join(struct.pack(">BBH", *row[1:], n) for row, n in zip(ROWS, tenths, strict=True))


MAXTIME = text(
    '<Event TimeStamp="{t.month}-{t.day}-{t.year} {t.hour}:{t.minute}:{t.second}.{tenth}" '
    'EventTypeID="{code}" Parameter="{value}"/>\n',
    '<?xml version="1.0" encoding="utf-8"?><EventResponses><EventResponse>',
)
SPELLINGS = {
    "plain": text().encode(),
    "gzip": gzip.compress(text().encode()),
    "joined gzip": gzip.compress(text()[:70].encode()) + gzip.compress(text()[70:].encode()),
    "utf-16, tabs": text().replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "old mac lines": text().replace("\n", "\r").encode(),
    "title, blanks, code page": ("Journal d'été\n,,,\n" + text().replace("\n", "\n,,,\n\n")).encode("cp1252"),
    "decimal commas": text("{t:%d.%m.%Y %H:%M:%S},{tenth};7,0;{code},00;{value}\n", HEADER.replace(",", ";")).encode(),
    "reordered": text('{value},"{t:%b %d, %Y %I:%M:%S.%f %p}",{code}\n', "EVENT PARAM,timestamp,Event_Code\n").encode(),
    "two columns": text("{t:%d-%b-%y},{t:%X}.{tenth},{code},{value}\n", "Date,Time,Code,Param\n").encode(),
    "no header": text("7,{t.month}/{t.day}/{t.year} {t:%H:%M}:{t.second}.{tenth}0,{code},{value}\n", "\ufeff").encode(),
    "iso": text("{t:%Y-%m-%dT%H:%M:%S.%f}0-07:00,7,{code},{value}\n").encode(),
    "day numbers": text("{serial:.8f},7,{code},{value}\n").encode(),
    "exponents": text("{t},7.000,{code:.2E},{value}\n").encode(),
    "unix": text("{unix},7,{code},{value}\n").encode(),
    "maxtime": (MAXTIME + "</EventResponse></EventResponses>").encode(),
    "maxtime, cut short": (MAXTIME + "<Event Time").encode(),
    "dat": econolite(),
    "datZ": zlib.compress(econolite()),
}


def read(tmp_path, data, **choices):
    (tmp_path / "log").write_bytes(data.encode() if isinstance(data, str) else data)
    return read_log(tmp_path / "log", **choices)


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_same_events(tmp_path, name):
    log = read(tmp_path, SPELLINGS[name])
    assert (log.rows, list(log.events(set(Code)))) == (3, EVENTS)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is empty"),
        (bytes(range(256)), "unknown vendor"),
        ("<html><body/></html>", "unknown vendor"),
        (b"PK\x03\x04", "workbook"),
        (text() + "2024-04-15 12:00:00,8,1,2\n", r"read 4 events.*several devices \(7, 8\), and none was chosen"),
        (text("{t:%m/%d/%Y %H:%M},7,{code},{value}\n"), "line 2: .* lost its seconds"),
        (text("{t:%M:%S}.{tenth},7,{code},{value}\n"), "lost its date and hour"),
        (text("{t:%Y-%m-%d %X},{tenth},7,{code},{value}\n"), "has 5 cells"),
        (text(head="TimeStamp,DeviceId,EventId,Other\n"), "no parameter column"),
        (text(head="TimeStamp,Code,EventId,Parameter\n"), "columns 2 and 3 could both be the event code"),
        (HEADER + "13/01/2024 1:00:00,7,1,2\n01/14/2024 1:00:00,7,1,2\n", "mix day-first and month-first"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><EventResponses/>', "DOCTYPE"),
        (gzip.compress(HEADER.encode() + b"\n" * 5_000_000), "larger than the limit"),
        (HEADER + "9" * 200_000, "line 2: is longer than the limit"),
        (gzip.compress(text().encode())[:-8] + bytes(8), "damaged"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "bytes",
)
def test_a_fault_is_named(tmp_path, data, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, data)


def test_the_order_of_a_date_is_asked_only_when_it_matters(tmp_path):
    one_day = HEADER + "01/02/2024 23:59:59,7,1,2\n"
    assert read(tmp_path, one_day).rows == 1
    two_days = one_day + "01/03/2024 00:00:01,7,8,2\n"
    with pytest.raises(InputError, match="--date-order mdy or --date-order dmy"):
        read(tmp_path, two_days)
    assert read(tmp_path, two_days, date_order="mdy").at_ms(1) == 86_401_000


def test_one_device_is_chosen_and_a_torn_row_is_reported(tmp_path):
    log = read(tmp_path, text() + "2024-04-15 12:00:00,8,1,2\n2024-04-16 00:", device="007")
    assert (log.rows, list(log.events(set(Code)))) == (3, EVENTS)
    assert "line 6" in log.notes[0]


@pytest.mark.parametrize("name", SPELLINGS)
def test_damage_anywhere_ends_in_a_message(tmp_path, capsys, name):
    random = Random(name)
    for _ in range(15):
        data = bytearray(SPELLINGS[name])
        for _ in range(3):
            data[random.randrange(len(data))] = random.choice([random.randrange(256), *b'09,"\n<'])
        (tmp_path / "log").write_bytes(data[: random.choice([None, random.randrange(len(data))])])
        assert str(tmp_path / "log") in refusal(capsys, tmp_path / "log")


@pytest.mark.parametrize(
    "data",
    [
        TABLE.encode(),
        ("Détecteurs;;\n\n" + TABLE.upper().replace(",", ",0;").replace("ID,0", "ID").replace("E,0", "E"))
        .replace("R,0", "R")
        .encode("cp1252"),
        "function\tchannel\tphase\nYellow/Red\t5\t6\n\nStopbar Count\t4\t2\nadvance\t3\t2\n".encode("utf-16"),
    ],
)
def test_every_spelling_of_a_table_gives_the_same_detectors(tmp_path, data):
    (tmp_path / "table").write_bytes(data)
    found = read_detectors(tmp_path / "table", "7")
    assert found == [Detector(3, 2, Kind.ADVANCE), Detector(4, 2, Kind.COUNT), Detector(5, 6, None)]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE, "no detectors for device 1, only for 7, 8"),
        ("Phase,Parameter\n2,3\n", "no Function column"),
        ("Phase,Parameter,Function\n2,300,Advance\n", 'line 2: Parameter "300"'),
    ],
)
def test_a_fault_in_a_table_is_named(tmp_path, capsys, table, message):
    arguments = write(tmp_path, eight_phase_rows())
    arguments[2].write_text(table)
    assert message in refusal(capsys, *arguments)
