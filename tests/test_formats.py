"""Tags and fields are on the wire and on disk, so none that was released may change."""

import dataclasses
import json
import types
import typing

from edge_ctrl.node import NodeState
from edge_ctrl.recording.format import Batch
from firmware_bridge.messages import Message
from tests.support import ROOT

RELEASED = json.loads((ROOT / "tests/data/released_tags.json").read_text())


def union_members(kind, seen):
    """Every class that may be written as [tag, fields] inside `kind`."""
    if kind in seen or typing.get_origin(kind) is typing.Literal:
        return
    seen.add(kind)
    parts = [part for part in typing.get_args(kind) if part is not types.NoneType]
    if typing.get_origin(kind) in (types.UnionType, typing.Union) and len(parts) > 1:
        yield from parts
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        parts = typing.get_type_hints(kind).values()
    for part in parts:
        yield from union_members(part, seen)


TAGGED = {member for kind in (Batch, NodeState, Message) for member in union_members(kind, set())}


def test_every_tag_is_declared_and_its_own():
    assert len({vars(kind)["TAG"] for kind in TAGGED}) == len(TAGGED)


def test_released_tags_keep_their_fields_in_order_and_new_fields_have_defaults():
    by_tag = {kind.TAG: dataclasses.fields(kind) for kind in TAGGED}
    for tag, names in RELEASED.items():
        assert [field.name for field in by_tag[tag][: len(names)]] == names
        for added in by_tag[tag][len(names) :]:
            assert (added.default, added.default_factory) != (dataclasses.MISSING, dataclasses.MISSING)
