"""Decodes only some kinds of record, for a reader with weeks of recordings to get through."""

import dataclasses
import typing
from collections.abc import Callable, Mapping
from typing import Any

from edge_ctrl.events import Input, Output
from edge_ctrl.recording.format import Batch
from firmware_bridge import schema

Loader = Callable[[Any], object]  # from a record's stored fields
Skimmed = tuple[float, list[object]]  # a batch's `utc_s`, and its inputs and outputs in order

_load_seconds = schema.loader(float)


class Skimmer:
    """Of the kinds that have no loader, only the name is checked."""

    def __init__(self, loaders: Mapping[type, Loader]) -> None:
        self._inputs = {schema.tag(kind): loaders.get(kind) for kind in typing.get_args(Input)}
        self._outputs = {schema.tag(kind): loaders.get(kind) for kind in typing.get_args(Output)}

    def load(self, stored: object) -> Skimmed:
        """A batch that is in any way unusual is decoded whole, so the schema judges it and names the fault."""
        try:
            return self._skim(stored)
        except (KeyError, TypeError, ValueError):
            batch = schema.load(Batch, stored)
            return batch.utc_s, [item for step in batch.steps for item in (*step.inputs, *step.outputs)]

    def _skim(self, stored: object) -> Skimmed:
        utc_s, steps = _listed(stored)
        items = []
        for now_s, inputs, outputs in _listed(steps):
            _load_seconds(now_s)
            for name, fields in _listed(inputs):
                if load := self._inputs[name]:
                    items.append(load(fields))
            for name, fields in _listed(outputs):
                if load := self._outputs[name]:
                    items.append(load(fields))
        return _load_seconds(utc_s), items


class ChangeLoader:
    """For a kind of record that is much like the one before. Only the fields that changed go through the schema."""

    def __init__(self, kind: type) -> None:
        hints = typing.get_type_hints(kind, include_extras=True)
        self._kind = kind
        self._loaders = [schema.loader(hints[field.name]) for field in dataclasses.fields(kind)]
        self._last_stored: list[object] = []
        self._last_values: list[object] = []

    def __call__(self, fields: object) -> object:
        stored = _listed(fields)[: len(self._loaders)]
        if len(stored) == len(self._last_stored):
            values = self._last_values.copy()
            for index, before in enumerate(self._last_stored):
                if stored[index] != before:
                    values[index] = self._loaders[index](stored[index])
        else:
            values = [load(field) for load, field in zip(self._loaders, stored, strict=False)]
        self._last_stored = stored
        self._last_values = values
        return self._kind(*values)


def _listed(stored: object) -> list[Any]:
    if type(stored) is not list:
        raise TypeError("not in the compact form")
    return stored
