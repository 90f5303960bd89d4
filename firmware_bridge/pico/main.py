"""What the Pico runs as it starts. On the board this is /main.py."""

import json
import time

import machine

from firmware_bridge.pico.board import run
from firmware_bridge.pico.settings import Settings

with open("settings.json") as file:
    settings = Settings(json.load(file))
run(machine, time, settings)
