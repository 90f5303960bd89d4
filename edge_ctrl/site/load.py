"""Reads and checks a corridor file."""

import dataclasses
import datetime
import hashlib
import re
import tomllib
from pathlib import Path

import msgpack

from edge_ctrl.errors import InputError
from edge_ctrl.site import rules
from edge_ctrl.site.bus_rules import with_swap_hint
from edge_ctrl.site.corridor import FORMAT, Corridor, kept
from edge_ctrl.site.us_keys import UsKeys
from edge_ctrl.textfile import read_text
from firmware_bridge import schema

MAX_FILE_BYTES = 4_000_000
# These say how one node is wired or commissioned, so they may differ along the corridor.
_LOCAL_KEYS = {"key_file", "mode", "timings_confirmed", "address", "port", "baud", "feed", "ntcip", "page", "priority"}
# These describe the street to people, importers and `evaluate`. No plan depends on them.
_DESCRIPTIVE_KEYS = {
    *("title", "position", "street", "heading_deg", "junction", "drives_on", "hours_a_day", "units"),
    *("turns", "counts", "bay_m", "presence_m", "turn_on_red", "ped_calls_per_hour"),
}


def load_corridor(path: Path | str) -> Corridor:
    """Raises InputError, naming the key and the fix."""
    return parse_corridor(read_corridor_text(Path(path)), str(path))


def read_corridor_text(path: Path) -> str:
    return read_text(path, MAX_FILE_BYTES)


def parse_corridor(text: str, source: str) -> Corridor:
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: {_syntax_error(text, error)}") from None
    version = data.get("format")
    if isinstance(version, int) and version != FORMAT:
        fix = "upgrade edge-ctrl" if version > FORMAT else f"use {FORMAT}"
        raise InputError(f"{source}: format: this release reads format {FORMAT}, not {version}; {fix}")
    try:
        return _checked(data)
    except schema.SchemaError as error:
        raise InputError(f"{source}: {error}") from None


def _checked(data: dict[str, object]) -> Corridor:
    _quote_study_start(data)
    us_keys = UsKeys(data)
    try:
        corridor = schema.load(Corridor, data, strict=True)
        rules.validate(corridor)
    except schema.SchemaError as error:
        raise us_keys.restated(with_swap_hint(error)) from None
    return corridor


def _quote_study_start(data: dict[str, object]) -> None:
    """TOML has dates of its own, without quotes."""
    study = data.get("study")
    if isinstance(study, dict) and isinstance(study.get("start"), datetime.date):
        study["start"] = study["start"].isoformat()


def _syntax_error(text: str, error: Exception) -> str:
    found = re.search(r"at line (\d+)", str(error))
    if not found:
        return f"is not valid TOML: {error}; check for an unclosed bracket or quote"
    line = text.split("\n")[int(found[1]) - 1].strip()
    if re.fullmatch("[0-9a-fA-F]{32,}", line):
        return "looks like a key file; give the corridor file"  # and the key is not to be printed
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        fix = 'use straight quotes (")'
    elif re.search(r"= *[0-9]+,[0-9]", line):
        fix = "use a decimal point"
    else:
        fix = "correct that line"
    return f"is not valid TOML: {error}, in `{line[:100]}`; {fix}"


def signal_index(corridor: Corridor, name: str, source: object) -> int:
    if name not in corridor.index:
        raise InputError(f'{source}: --node: there is no signal "{name}"; {schema.suggest(name, corridor.index)}')
    return corridor.index[name]


@kept
def digest(corridor: Corridor) -> bytes:
    """Equal for files that mean the same, whatever their comments, encoding or local settings."""
    return hashlib.sha256(msgpack.packb(meaning(corridor))).digest()[:8]


@kept
def edition(corridor: Corridor) -> str:
    """Unlike the digest, it also changes with the local settings."""
    return hashlib.sha256(msgpack.packb(schema.dump(corridor))).hexdigest()[:16]


def meaning(value: object, without: frozenset[str] = frozenset()) -> object:
    """As plain data, with no local or descriptive key, and none of `without`."""
    if dataclasses.is_dataclass(value):
        # Keys left at their defaults are skipped, so a release that adds a key keeps the digest.
        given = {}
        left_out = _LOCAL_KEYS | _DESCRIPTIVE_KEYS | without
        for field in dataclasses.fields(value):
            item = getattr(value, field.name)
            if field.name not in left_out and item not in (field.default, {}):
                given[field.name] = meaning(item, without)
        return given
    if isinstance(value, dict):
        return sorted(value.items())
    if isinstance(value, tuple):
        return [meaning(item, without) for item in value]
    return value
