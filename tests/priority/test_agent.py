import random

import pytest

from edge_ctrl.errors import InputError
from edge_ctrl.estimate.requests import BusRequest, RequestEnd, RequestProgress, Stage
from edge_ctrl.priority import objects
from edge_ctrl.priority.agent import PriorityAgent
from edge_ctrl.priority.objects import CANCEL, CLEAR, REQUEST, REQUEST_ABSOLUTE, STATUS_CONTROL, UPDATE
from edge_ctrl.priority.table import ROWS, RequestTable
from edge_ctrl.site.load import digest, parse_corridor
from edge_ctrl.site.write import format_corridor
from firmware_bridge.ntcip.snmp import Error, Kind, Packet
from tests.priority.support import KEYS, key, site, times
from tests.support import ACTUATED, corridor

UTC_S = 1_800_000_000


class Sender:
    def __init__(self, more_keys=""):
        self.table = RequestTable(site(KEYS + more_keys).signals[0].priority)
        self.agent = PriorityAgent(self.table, b"buses")
        self.at(0)

    def at(self, now_s):
        self.table.advance(now_s, UTC_S + now_s)

    def set(self, *pairs, instance=0):
        bindings = tuple(((*oid, instance), value) for oid, value in zip(pairs[::2], pairs[1::2], strict=True))
        return self.agent.answer(Packet("1", b"buses", Kind.SET, 1, bindings)).error

    def status(self, of=None):
        of = of or key()
        if self.set(STATUS_CONTROL, of):
            return None
        reply = self.agent.answer(Packet("1", b"buses", Kind.GET, 1, (((*objects.STATUS_BUFFER, 0), None),)))
        buffer = reply.bindings[0][1]
        assert buffer[:21] == of and len(buffer) == 23
        return buffer[21]


def absolute(age_s, service_s=20, departure_s=25):
    return objects.ABSOLUTE_TIMES.pack(service_s, departure_s, UTC_S - age_s)


@pytest.mark.parametrize(
    ("oid", "value", "status", "told"),
    [
        (REQUEST, key() + times(), 2, (20, 25)),
        (REQUEST_ABSOLUTE, key() + absolute(age_s=6), 2, (14, 19)),
        (REQUEST_ABSOLUTE, key() + times() + bytes(4), 2, (20, 25)),
        (REQUEST_ABSOLUTE, key() + absolute(age_s=25), 11, None),
        (REQUEST_ABSOLUTE, key() + absolute(age_s=-3600), 11, None),
        (REQUEST, key() + times(20, 19), 11, None),
        (REQUEST, key() + times(181, 190), 10, None),
        (REQUEST, key(strategy=9) + times(), 12, None),
        (REQUEST, key(class_type=1) + times(), 12, None),
    ],
)
def test_a_request_is_taken_or_told_why_not(oid, value, status, told):
    sender = Sender()
    assert sender.set(oid, value) == Error.NONE
    assert sender.status(value[:21]) == status
    assert sender.table.news == ([BusRequest("1402", 1, *told)] if told else [])


@pytest.mark.parametrize(
    ("pairs", "error"),
    [
        ((REQUEST, key(b"7") + times()[:-1]), Error.BAD_VALUE),
        ((REQUEST, key(b"7", request_id=0) + times()), Error.BAD_VALUE),
        ((REQUEST, key(b"7", class_type=11) + times()), Error.BAD_VALUE),
        ((UPDATE, key() + times(0, 5)), Error.BAD_VALUE),
        ((CANCEL, 7), Error.BAD_VALUE),
        ((UPDATE, key(strategy=2) + times()), Error.NO_SUCH_NAME),
        ((CANCEL, key(b"7")), Error.NO_SUCH_NAME),
        ((objects.STATUS_BUFFER, key()), Error.NO_SUCH_NAME),
        ((CLEAR, key()), Error.GEN_ERR),
        ((CANCEL, key(), REQUEST, key(b"7") + times(), CLEAR, key(b"8")), Error.NO_SUCH_NAME),
    ],
)
def test_a_refused_set_changes_nothing(pairs, error):
    sender = Sender()
    sender.set(REQUEST, key() + times())
    before = (list(sender.table.rows), list(sender.table.news))
    assert sender.set(*pairs) == error
    assert (sender.table.rows, sender.table.news) == before


@pytest.mark.parametrize(
    ("vehicle_id", "name"),
    [(b"1402".ljust(17, b"\0"), "1402"), (b"1402".ljust(17), "1402"), (b"\x01\xff", "1ff"), (b"", "#1")],
)
def test_a_vehicle_is_named_however_its_id_is_padded(vehicle_id, name):
    sender = Sender()
    sender.set(REQUEST, key(vehicle_id) + times(), instance=1)
    assert sender.table.news[0].vehicle == name


def test_updates_do_not_keep_a_request_alive_and_its_row_is_freed_later():
    sender = Sender()
    sender.set(REQUEST, key() + times())
    sender.at(170)
    sender.set(REQUEST, key() + times(5, 6))
    assert sender.status() == 2
    sender.at(180)
    assert sender.status() == 10 and sender.table.news[-1] == RequestEnd("1402")
    sender.set(UPDATE, key() + times())
    assert sender.status() == 10
    sender.at(360)
    assert sender.status() is None


def test_a_vehicles_new_request_takes_over_from_its_last():
    sender = Sender()
    sender.set(REQUEST, key() + times(), REQUEST, key(request_id=2) + times(30, 31))
    assert (sender.status(), sender.status(key(request_id=2))) == (8, 2)
    assert sender.table.news[-1] == BusRequest("1402", 1, 30, 31)


def test_only_live_requests_fill_the_table():
    sender = Sender()
    for number in range(ROWS):
        sender.set(REQUEST, key(b"%d" % number) + times())
    assert sender.set(REQUEST, key() + times()) == Error.NO_SUCH_NAME
    sender.table.note(RequestProgress("3", Stage.SERVED))
    assert sender.status(key(b"3")) == 13
    assert sender.set(REQUEST, key() + times()) == Error.NONE
    assert (sender.status(key(b"3")), sender.status()) == (None, 2)


def test_a_class_waits_for_its_reservice_time():
    sender = Sender(", reservice_s = 60")
    sender.set(REQUEST, key(b"7") + times())
    sender.table.note(RequestProgress("7", Stage.SERVED))
    for now_s, status in ((59, 9), (60, 2)):
        sender.at(now_s)
        sender.set(REQUEST, key() + times())
        assert sender.status() == status


def test_the_node_is_told_of_exactly_the_live_rows():
    chance = random.Random(1)
    sender = Sender()
    told = set()
    for now_s in range(0, 6000, 2):
        sender.at(now_s)
        one = key(b"%d" % chance.randrange(14), chance.randint(1, 2), strategy=chance.randint(1, 3))
        oid = chance.choice([REQUEST, REQUEST, UPDATE, CANCEL, CLEAR])
        sender.set(oid, one + (times(chance.randint(1, 200), 190) if oid in (REQUEST, UPDATE) else b""))
        for item in sender.table.news:
            told = told | {item.vehicle} if isinstance(item, BusRequest) else told - {item.vehicle}
        sender.table.news = []
        assert sorted(row.key.vehicle for row in sender.table.rows if row and row.status.live) == sorted(told)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (KEYS + ", classes = [1, 3]", r"priority.classes: class 1 is for emergency vehicles"),
        (KEYS.replace('"SB"', '"S"'), r'strategies\[number 1\].approach: there is no approach "S"'),
        (KEYS.replace('"7"', '"70"'), r'there is no bus route "70"'),
        (KEYS.replace("number = 2", "number = 1"), "the number 1 appears twice"),
        (KEYS.replace("127.0.0.1:1", "bus.example:161"), "priority.address: .* is not an IP address"),
        (KEYS + ', community_file = "corridor.community"', "is also the controller's"),
    ],
)
def test_the_file_is_checked(keys, words):
    with pytest.raises(InputError, match=words):
        site(keys)


def test_the_keys_are_written_back_and_concern_no_neighbour():
    assert parse_corridor(format_corridor(site()), "written") == site()
    assert digest(corridor(ACTUATED, 'mode = "active"', f'mode = "active"\npriority = {{ {KEYS} }}')) == digest(
        corridor(ACTUATED)
    )
