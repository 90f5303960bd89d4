"""The flags that `edge-ctrl evaluate` applies to a corridor."""

import re
import tomllib
from dataclasses import replace

from edge_ctrl.errors import InputError
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.load import parse_corridor
from edge_ctrl.site.write import format_corridor
from firmware_bridge import schema


def with_settings(corridor: Corridor, settings: list[str]) -> Corridor:
    for setting in settings:
        found = re.fullmatch(r"(control|profile|buses)\.(\w+)=(.+)", setting)
        if not found:
            raise InputError(f'--set: "{setting}" is not a setting; write it like buses.late_weight=2')
        name, key, text = found.groups()
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except ValueError:
            value = text
        section = getattr(corridor, name)
        try:
            section = schema.load(type(section), {**schema.dump(section), key: value}, strict=True)
        except schema.SchemaError as error:
            raise InputError(f"--set: {name}.{error}") from None
        corridor = replace(corridor, **{name: section})
    return parse_corridor(format_corridor(corridor), "--set")
