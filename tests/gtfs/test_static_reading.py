"""A static feed as people save it, damaged, and past its limits."""

import csv
import random
import re
import zipfile

import pytest

from edge_ctrl.errors import InputError
from edge_ctrl.runtime.static_gtfs import groups, tables
from edge_ctrl.runtime.static_gtfs.reader import read_schedule
from edge_ctrl.runtime.static_gtfs.timetable_file import LIMITS, read_timetable
from tests.gtfs.city import every, zipped
from tests.gtfs.test_timetable import POINTS, city

CITY = city(every(60))
TEXTS = CITY.texts()


def read(path):
    with tables.open_tables(path) as opened:
        return read_schedule(opened, POINTS[-1:], 500, LIMITS)


def each(change, texts=TEXTS):
    return {name: change(text) for name, text in texts.items()}


@pytest.fixture
def clean(tmp_path):
    schedule = read(CITY.save(tmp_path / "clean.zip"))
    assert len(schedule.runs) == 18
    return schedule


SAVED = {
    "mark": each(lambda text: text.encode("utf-8-sig")),
    "utf-16": each(lambda text: text.encode("utf-16")),
    "old mac": each(lambda text: text.replace("\r\n", "\r")),
    "quoted": CITY.texts(quoting=csv.QUOTE_ALL),
    "european": each(lambda text: re.sub(r"(\d)\.(\d)", r"\1,\2", text), CITY.texts(delimiter=";")),
    "padded": each(lambda text: text.replace(",", " , ").replace("\r\n", " ,,\r\n\r\n")),
    "title": each(lambda text: "Export\n\n" + text.replace("stop_id", "Stop ID")),
    "short times": each(lambda text: re.sub(r",0(\d:)", r",\1", text)),
    "two-line name": each(lambda text: text.replace("Main, ", "Main,\n")),
    "empty table": TEXTS | {"frequencies.txt": ""},
    "in a folder": {f"feed/{name}": text for name, text in TEXTS.items()} | {"__MACOSX/feed/._stop_times.txt": "\0"},
}


@pytest.mark.parametrize("form", SAVED)
def test_a_feed_reads_the_same_however_it_was_saved(tmp_path, clean, form):
    assert read(zipped(tmp_path / "other.zip", SAVED[form])) == clean


def test_a_folder_reads_like_its_zip(tmp_path, clean):
    with zipfile.ZipFile(tmp_path / "clean.zip") as archive:
        archive.extractall(tmp_path / "feed")
    assert read(tmp_path / "feed") == clean


@pytest.mark.parametrize("held_rows", [1000, 30])
def test_rows_may_come_in_any_order_even_if_few_can_be_held(tmp_path, clean, monkeypatch, held_rows):
    monkeypatch.setattr(groups, "_HELD_ROWS", held_rows)
    made = city(every(60))
    random.Random(1).shuffle(made.tables["stop_times"])
    assert read(made.save(tmp_path / "shuffled.zip")) == clean


def changed(table, old, new):
    return TEXTS | {table: TEXTS[table].replace(old, new, 1)}


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"inner.zip": ""}, "has no stop_times.txt; give the zip that is inside it"),
        ({"a/stop_times.txt": "", "b/stop_times.txt": ""}, "holds several feeds, in a and b"),
        ({name: TEXTS[name] for name in TEXTS if name != "calendar.txt"}, "has no calendar.txt or calendar_dates"),
        (changed("stops.txt", "stop_lat", "y"), "stops.txt: has no column stop_lat"),
        (changed("stops.txt", ",7.0", ",nan"), 'stops.txt: line 2: "nan" is not a longitude'),
        (changed("stop_times.txt", "05:00:00", "5 am"), 'stop_times.txt: line 2: "5 am" is not a time'),
        (changed("trips.txt", "week", '"week'), "trips.txt: line 2: has a quote that is never closed"),
        (changed("calendar.txt", "20250101", "01/02/2025"), "calendar.txt: line 2: .* is not a date"),
        (changed("agency.txt", "Europe/Rome", "../Rome"), "agency.txt: line 2: .* is not a time zone"),
        (changed("stops.txt", "\r\n", "\r\n" + "x," * 40_000), "stops.txt: line 2: .* too long"),
        (TEXTS | {"stops.txt": "\n" * 11_000_000}, "stops.txt: unpacks to over 200 times its size"),
        (dict.fromkeys((f"{n:0200}" for n in range(5000)), ""), "lists thousands of files"),
    ],
)
def test_a_bad_feed_is_refused_with_its_place_and_cause(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        read_timetable(zipped(tmp_path / "bad.zip", files), POINTS)


@pytest.mark.parametrize(
    ("module", "limit", "message"),
    [(tables, "MAX_TABLE_BYTES", "larger than the limit of 5 bytes"), (groups, "MAX_GROUP_ROWS", "too many rows")],
)
def test_limits_on_size(tmp_path, monkeypatch, module, limit, message):
    monkeypatch.setattr(module, limit, 5)
    with pytest.raises(InputError, match=message):
        read(CITY.save(tmp_path / "feed.zip"))


def test_a_damaged_zip_is_refused_or_harmless(tmp_path, clean):
    whole = (tmp_path / "clean.zip").read_bytes()
    rng = random.Random(1)
    refused = 0
    for _ in range(150):
        data = bytearray(whole)
        data[rng.randrange(len(data))] = rng.randrange(256)
        (tmp_path / "bad.zip").write_bytes(data)
        try:
            assert read(tmp_path / "bad.zip") == clean
        except InputError:
            refused += 1
    assert refused > 50
