"""Sample corridors that ship with the package."""

from pathlib import Path

SAN_PABLO = Path(__file__).with_name("san_pablo.toml")
SAN_PABLO_SUMO = Path(__file__).with_name("san_pablo") / "san_pablo.sumocfg"
