"""Edits a corridor file for `import --into`. It needs the `merge` extra."""

import os
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from edge_ctrl.desk.merge.saved_text import SavedText
from edge_ctrl.desk.merge.toml_text import Place, TomlText
from edge_ctrl.errors import InputError
from edge_ctrl.runtime.files import replace_file
from edge_ctrl.site.load import MAX_FILE_BYTES, parse_corridor, read_corridor_text
from edge_ctrl.site.units import key_in, us_unit


class CorridorFile:
    """Nothing is written until `save`. `corridor` is the file as it was read or last saved.

    file = CorridorFile(path)
    file.set(file.approach("Ashby", "northbound"), "advance_m", 120)
    file.save()
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not a plain file; give the corridor file")
        text = read_corridor_text(path)
        self.corridor = parse_corridor(text, str(path))
        self._bytes = path.read_bytes()
        self._saved = SavedText(self._bytes)
        self._text = TomlText(text, ascii_only=self._saved.encoding == "cp1252")
        # Edited alongside the text, as a check on it.
        self._data = tomllib.loads(text)

    def signal(self, name: str) -> Place:
        return ("signals", self.corridor.index[name])

    def approach(self, signal: str, name: str) -> Place:
        approaches = self.corridor.signals[self.corridor.index[signal]].approach
        return (*self.signal(signal), "approaches", list(approaches).index(name))

    def lane_group(self, signal: str, name: str) -> Place:
        group_index = self.corridor.signals[self.corridor.index[signal]].group_index
        return (*self.signal(signal), "lane_groups", group_index[name])

    def set(self, place: Place, key: str, value: Any) -> None:
        """`value` is made of numbers, text, lists and dicts. None or an empty list removes the key.

        Give lengths and speeds under their metric keys. They are written in the file's own units, to a tenth.
        """
        [(own_key, own_value)] = self._in_own_units({key: value}).items()
        for other_form in {key, key_in(key, "us")} - {own_key}:
            self._set(place, other_form, None)
        self._set(place, own_key, None if own_value == [] else own_value)

    def set_in_table(self, name: str, key: str, value: str) -> None:
        """For a table at the top level, such as `feed`, which the file may not have yet."""
        value = self._in_own_units(value)
        table = self._data.setdefault(name, {})
        if table.get(key) != value:
            table[key] = value
            self._text.set_in_table(name, key, value)

    def append_table(self, name: str, table: dict[str, Any]) -> None:
        """Adds to a list at the top level, such as `bus_routes`."""
        table = self._in_own_units(table)
        self._data.setdefault(name, []).append(table)
        self._text.append_table(name, table)

    def remove_table(self, place: Place) -> None:
        """Takes a table out of its list. The later ones move up a place."""
        del self._at(place[:-1])[place[-1]]
        self._text.remove_table(place)
        if not self._at(place[:-1]):
            self._set(place[:-2], str(place[-2]), None)

    def save(self) -> bool:
        """Whether the file changed. On any failure it is left as it was."""
        text = str(self._text)
        corridor = parse_corridor(text, f"{self.path}: is left as it was, since the result would not be valid")
        if tomllib.loads(text) != self._data:
            raise self._refusal("its layout cannot be edited safely; write each table in one place")
        data = self._saved.encode(text)
        if data == self._bytes:
            return False
        if len(data) > MAX_FILE_BYTES:
            raise self._refusal(f"it would pass the limit of {MAX_FILE_BYTES:,} bytes; import less")
        if self.path.read_bytes() != self._bytes:
            raise self._refusal("something else changed it meanwhile; run this again")
        if not os.access(self.path, os.W_OK):
            raise self._refusal("it is read-only; check its permissions")
        try:
            replace_file(self.path, data)
        except OSError as error:
            raise self._refusal(f"it cannot be written: {error.strerror}; check the folder") from None
        self.corridor = corridor
        self._bytes = data
        return True

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self.path}: is left as it was, since {cause}")

    def _at(self, place: Place) -> Any:
        found: Any = self._data
        for step in place:
            found = found[step]
        return found

    def _set(self, place: Place, key: str, value: Any) -> None:
        table = self._at(place)
        if table.get(key) == value:
            return
        if value is None:
            del table[key]
        else:
            table[key] = value
        self._text.set(place, key, value)

    def _in_own_units(self, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [self._in_own_units(item) for item in value]
        if isinstance(value, str):
            return unicodedata.normalize("NFC", value).replace("\u00a0", " ")  # as it will be read back
        if not isinstance(value, dict):
            return value
        table = {}
        for key, item in value.items():
            unit = us_unit(str(key))
            if unit is None or not isinstance(item, int | float):
                table[str(key)] = self._in_own_units(item)
            elif self.corridor.units == "us":
                table[key_in(key, "us")] = _rounded(unit.from_metric(item))
            else:
                table[key] = _rounded(item)
        return table


def _rounded(amount: float) -> float:
    tenths = round(amount, 1)
    return int(tenths) if tenths == int(tenths) else tenths
