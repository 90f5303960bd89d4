"""The firmware's parts, on CPython and against the node's own. `hil_tests/test_firmware.py` runs the whole."""

import json
import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import msgpack
import pytest

from edge_ctrl.desk.firmware import WEEKDAYS, board_files, utc_offsets_s
from edge_ctrl.site.timing import cabinet_program
from firmware_bridge import framing
from firmware_bridge.messages import Plan, Windows
from firmware_bridge.pico import checks, messages, packing
from firmware_bridge.pico.cycle import Cycle
from firmware_bridge.pico.daytime import Daytime
from firmware_bridge.pico.frames import Deframer
from firmware_bridge.pico.settings import Settings
from firmware_bridge.plans import form_fault, timing_fault, window_fault
from firmware_bridge.rings import ends_from_splits
from hil_tests.pico.rig import rmc
from tests.support import ACTUATED, ROOT, cli, cli_json, corridor, edited


def test_it_packs_what_msgpack_unpacks():
    numbers = [0, 127, 128, 65_535, 65_536, 2**32 - 1, 2**32, 2**48]
    value = {
        "n": numbers,
        "t": ["", "x" * 31, "\u00e9" * 32],
        "long": [True, False] * 40,
        "map": dict.fromkeys("abcdefghijklmnop", 1),
    }
    packed = bytearray()
    packing.pack(value, packed)
    assert msgpack.unpackb(packed) == value


@pytest.mark.parametrize("zone", ["America/Los_Angeles", "Europe/Berlin", "Australia/Lord_Howe", "Asia/Kolkata"])
def test_its_time_of_day_is_the_zones(zone):
    zone = ZoneInfo(zone)
    offsets_s = utc_offsets_s(zone, 2027)
    chance = random.Random(1)
    moments_s = [chance.randrange(offsets_s[0][0], offsets_s[0][0] + 20 * 365 * 86_400) for _ in range(200)]
    for utc_s in moments_s + [from_s + step for from_s, _ in offsets_s[1:] for step in (-2, -1)]:
        clock = Daytime(offsets_s)
        moment = datetime.fromtimestamp(utc_s, UTC)
        sentence = b"$GPGSV,noise\r\n" + rmc(moment)
        clock.hear(sentence[:30], 5)
        clock.hear(sentence[30:], 5)
        later = (moment + timedelta(seconds=1)).astimezone(zone)
        assert clock.local_ms(1005) == 1000 * later.replace(tzinfo=UTC).timestamp()
    assert clock.local_ms(7 * 3_600_000) is None


def test_it_believes_no_damaged_or_ancient_sentence():
    clock = Daytime(utc_offsets_s(UTC, 2027))
    good = rmc(datetime(2027, 6, 1, tzinfo=UTC))
    for sentence in (good.replace(b"0106", b"0206"), good[:30] + b"\n", rmc(datetime(2007, 10, 16, tzinfo=UTC))):
        clock.hear(sentence, 0)
    assert clock.local_ms(0) is None


def test_it_refuses_the_plans_that_the_emulator_does():
    site = corridor(ACTUATED)
    program = cabinet_program(site, 0)
    pattern = program.schedule[0][1]
    settings = Settings(json.loads(board_files(site, 0, UTC, 2027, WEEKDAYS)["settings.json"]))
    cycle = Cycle(settings.phases, settings.patterns[0])
    shortest_s = {phase: limits.shortest_split_s(False) for phase, limits in program.limits.items()}
    chance = random.Random(1)
    reasons = set()
    for _ in range(2000):
        splits_s = {
            phase: least_s + chance.randint(-1, chance.choice([6, 100])) for phase, least_s in shortest_s.items()
        }
        ends_s = ends_from_splits(pattern.rings, splits_s)
        if chance.random() < 0.9:
            ends_s |= dict.fromkeys((2, 6), max(ends_s[2], ends_s[6])) | dict.fromkeys(
                (4, 8), max(ends_s[4], ends_s[8])
            )
        windows = chance.choice([None, Windows({chance.randint(1, 9): chance.randint(0, 60)}, (2, 6))])
        plan = Plan(1, 1, 1, chance.choice([1] * 20 + [2]), ends_s, 1000, windows)
        expected = form_fault(plan, 1, pattern.rings)
        if windows:
            expected = expected or window_fault(ends_s, windows, pattern.rings, shortest_s, ())
        else:
            expected = expected or timing_fault(ends_s, pattern.rings, shortest_s, {}, {}, pattern.no_later)
        [body] = Deframer().feed(framing.encode(plan))
        found = checks.fault(messages.read(body)[1], cycle, {}, set(), 0)
        assert (found is None) == (expected is None)
        reasons.add(found and found[0])
    assert reasons == {None, "wrong_pattern", "wrong_phases", "too_long", "barrier", "too_short"}


def test_the_command_writes_a_whole_board_and_the_same_again(tmp_path):
    flags = ("--node", "West", "--timezone", "Europe/Berlin", "--days", "Mon, tue", "--out", tmp_path / "pico")
    result = cli_json("firmware", ACTUATED, *flags)
    assert result["detector_inputs"]["5"] == 11
    assert Settings(json.loads((tmp_path / "pico/settings.json").read_text())).weekdays == [0, 1]
    assert (tmp_path / "pico/main.py").read_text() == (ROOT / "firmware_bridge/pico/main.py").read_text()
    cli("firmware", ACTUATED, *flags)


@pytest.mark.parametrize(
    ("changes", "flags", "words"),
    [
        ((), ("--timezone", "Mars/Olympus"), "is not a time zone"),
        ((), ("--timezone", "../../etc"), "is not a time zone"),
        ((), ("--timezone", "UTC", "--days", "mon-fri"), "is not a list of days"),
        (
            (
                "presence = [11]",
                f"presence = {list(range(100, 116))}",
                "presence = [14]",
                f"presence = {list(range(120, 136))}",
            ),
            ("--timezone", "UTC"),
            'signals["West"]: needs lines for 42 detectors, and the board has 32',
        ),
    ],
)
def test_the_command_refuses_what_the_board_cannot_do(tmp_path, changes, flags, words):
    (tmp_path / "c.toml").write_text(edited(ACTUATED, *changes))
    done = cli("firmware", tmp_path / "c.toml", "--node", "West", "--out", tmp_path / "pico", *flags, status=2)
    assert words in done.stderr and not (tmp_path / "pico").exists()
