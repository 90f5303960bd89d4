from dataclasses import replace

import pytest

from edge_ctrl.events import ModeChange, Stop
from edge_ctrl.modes import Reason
from edge_ctrl.recording.format import Batch, Step
from edge_ctrl.recording.skim import ChangeLoader, Skimmer
from firmware_bridge import schema
from firmware_bridge.messages import Operation, Status

FIRST = Status(1, 1000, 1000, Operation.BACKGROUND, 1, 1, 0, {2: 30}, green=(2,), calls=(4,))
SECOND = replace(FIRST, at_ms=2000, green=(), yellow=(2,))
MODE = ModeChange(Reason.WAITING)
BATCH = Batch(5.0, (Step(1.0, (FIRST, Stop()), (MODE,)), Step(2.0, (SECOND,), ())))


def skim(stored):
    return Skimmer({Status: ChangeLoader(Status), ModeChange: schema.loader(ModeChange)}).load(stored)


def test_only_the_kinds_that_were_asked_for_are_given():
    assert skim(schema.dump(BATCH, compact=True)) == (5.0, [FIRST, MODE, SECOND])


def test_records_of_earlier_and_later_releases_are_read():
    stored = schema.dump(BATCH, compact=True)
    first, second = (inputs[0][1] for _, inputs, _ in stored[1])
    first.append("a field of the future")
    del second[-2:]
    assert skim(stored) == (5.0, [FIRST, MODE, replace(SECOND, calls=None)])


@pytest.mark.parametrize(
    "step",
    [
        ["soon", [], []],
        [3.0, "", []],
        [3.0, [["unheard_of", []]], []],
        [3.0, [[[], []]], []],
        [3.0, [["status", [1, 2]]], []],
        [3.0, [["status", [-1, *schema.dump(SECOND, compact=True)[1:]]]], []],
        [3.0, [], [["status", schema.dump(SECOND, compact=True)]]],
    ],
)
def test_nonsense_is_refused_in_the_schemas_own_words(step):
    stored = schema.dump(BATCH, compact=True)
    stored[1].append(step)
    with pytest.raises(schema.SchemaError) as expected:
        schema.load(Batch, stored)
    with pytest.raises(schema.SchemaError) as found:
        skim(stored)
    assert str(found.value) == str(expected.value)
