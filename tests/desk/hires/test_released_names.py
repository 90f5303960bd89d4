import inspect
import struct
from pathlib import Path

import pytest


def test_the_econolite_reader_takes_a_head_and_the_rest():
    from edge_ctrl.hires.log import Collector
    from edge_ctrl.hires.vendor_logs import read_econolite

    collector = Collector(Path("a.dat"), None, None)
    head = b"2-21-2024 11:15:00.0,Phases in use:,2\n" + struct.pack(">BBH", 1, 2, 10)
    read_econolite(head, [struct.pack(">BBH", 8, 2, 50)], collector)
    assert list(collector.finish("Econolite").events({1, 8})) == [(40_501_000, 1, 2), (40_505_000, 8, 2)]


@pytest.mark.parametrize(
    ("module", "name", "arguments"),
    [
        ("hires.reader", "read_log", "path device date_order"),
        ("hires.vendor_logs", "read_maxtime", "chunks collector"),
        ("utdf.lanes", "NodeLanes", "file node plan prefix leads_to notes"),
        ("utdf.signals", "build_signal", "streets chain at plan notes"),
    ],
)
def test_released_arguments_keep_their_names_and_places(module, name, arguments):
    signature = inspect.signature(getattr(__import__(f"edge_ctrl.{module}", fromlist=[name]), name))
    assert list(signature.bind(*arguments.split()).arguments) == arguments.split()
