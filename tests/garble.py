"""Changes real messages into strange ones that still pass the schema."""

import copy

from firmware_bridge import schema

EDGES = [0, 1, 2, 7, 16, 20, 255, 1020, 86_399, 2**31, 2**48, -1, -2000, 0.5, 1999.9]


def garbled(chance, kind, message):
    """The same message if a few tries find nothing that decodes."""
    for _ in range(20):
        data = copy.deepcopy(schema.dumper(kind)(message))
        for _ in range(chance.choice([1, 1, 2, 4])):
            _spoil(chance, data)
        try:
            return schema.loader(kind)(data)
        except schema.SchemaError:
            continue
    return message


def _places(data):
    keys = data.keys() if isinstance(data, dict) else range(len(data))
    for key in keys:
        yield data, key
        if isinstance(data[key], dict | list):
            yield from _places(data[key])


def _spoil(chance, data):
    holder, key = chance.choice(list(_places(data)) or [([0], 0)])
    value = holder[key]
    if isinstance(value, bool):
        holder[key] = not value
    elif isinstance(value, int | float):
        holder[key] = chance.choice([*EDGES, value + 1, value - 1, value + 3000, value - 3000])
    elif isinstance(value, bytes):
        holder[key] = chance.choice([b"\0", b"\xff", value[:-1], bytes(len(value)), chance.randbytes(len(value))])
    elif isinstance(value, list):
        holder[key] = chance.choice([[], value[:-1], value[1:], value + value[:1], value[::-1], [*value, 9]])
    elif isinstance(value, str):
        holder[key] = chance.choice(["", "free", "commanded", "preempt", "NB", "too_short"])
