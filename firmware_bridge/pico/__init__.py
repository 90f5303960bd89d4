"""Reference firmware: a Raspberry Pi Pico between a node and a NEMA TS1 controller. See `docs/firmware.md`.

It follows `docs/bridge-protocol.md`, and shares no code with the rest of the project. It runs on MicroPython, which
has no `typing`, `dataclasses` or `enum`, and whose floats are too coarse for times.
"""
