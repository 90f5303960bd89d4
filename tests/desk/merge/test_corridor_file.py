import pytest

from edge_ctrl.desk.merge.corridor_file import CorridorFile
from edge_ctrl.errors import InputError
from edge_ctrl.samples import SAN_PABLO
from edge_ctrl.site.load import load_corridor
from tests.support import edited

TABLES = """\
format = 1
name = "Café"

[[signals]]
name = "A"  # the first
phases = [
  {number=2, min_green_s=10, yellow_s=4, red_clear_s=1},
  {number=4, min_green_s=10, yellow_s=4, red_clear_s=1},
]
background = [{ pattern = 1, offset_s = 0, splits_s.2 = 30, splits_s.4 = 30 }]

[[patterns]]
number = 1
cycle_s = 60

[[signals.approaches]]
name = "NB"
length_m = 200

[[signals.approaches.bus_stops]]
distance_m = 20

# The main street
[[signals.lane_groups]]
  name = "NBT"
  stop_bar = [1]  # cut in May
  approach = "NB"
  phases = [2]
  saturation_vph = 1800
  flow_vph = 300

# The turn
[[signals.lane_groups]]
name = "NBL"
approach = "NB"
phases = [4]
saturation_vph = 1800
presence = [2]  # video
flow_vph = 100"""


def saved(tmp_path, text=TABLES, encoding="utf-8"):
    path = tmp_path / "c.toml"
    path.write_bytes(text.encode(encoding))
    return path


def rewire(path):
    file = CorridorFile(path)
    file.set(file.lane_group("A", "NBT"), "stop_bar", [])
    file.set(file.lane_group("A", "NBT"), "presence", (5, 6))
    file.set(file.lane_group("A", "NBL"), "presence", [7])
    file.set(file.lane_group("A", "NBL"), "presence_m", 12.192)
    return file.save()


REWIRED = (
    TABLES.replace("stop_bar = [1]  ", "")
    .replace("= 300\n", "= 300\n  presence = [5, 6]\n")
    .replace("[2]  # video", "[7]  # video")
) + "\npresence_m = 12.2"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [("", "utf-8"), ("\ufeff", "utf-8"), ("\ufeff", "utf-16-be"), ("", "utf-16-le"), ("", "cp1252")],
)
def test_only_the_keys_change_however_the_file_was_saved(tmp_path, mark, encoding, line_end):
    def as_saved(text):
        return mark + text.replace("\n", line_end).replace("format = 1", "format\u00a0= 1")

    path = saved(tmp_path, as_saved(TABLES), encoding)
    assert rewire(path)
    assert path.read_bytes() == as_saved(REWIRED).encode(encoding)
    assert not rewire(path)


def test_inline_tables_keep_their_spacing(tmp_path):
    path = saved(tmp_path, SAN_PABLO.read_text())
    file = CorridorFile(path)
    file.set(file.approach("Ashby", "northbound"), "advance", None)
    file.set(file.approach("Ashby", "eastbound"), "advance", [45, 46])
    file.set(file.lane_group("Ashby", "NB left"), "stop_bar", None)
    file.set(file.lane_group("Ashby", "NB left"), "presence", [13])
    file.save()
    changes = ("advance = [1, 2], ", "", "[5, 6]", "[45, 46]", "stop_bar = [13]", "presence = [13]")
    assert path.read_text() == edited(SAN_PABLO, *changes)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_lists_of_tables_are_replaced_added_to_and_taken_from(tmp_path, encoding):
    path = saved(tmp_path, encoding=encoding)
    name = 'Łódź "\\e\x1b'
    file = CorridorFile(path)
    file.set(file.approach("A", "NB"), "bus_stops", [{"distance_m": 30, "routes": [name]}])
    for route in ("old", name):
        file.append_table("bus_routes", {"name": route, "path": [("A", "NBT")]})
    file.remove_table(("bus_routes", 0))
    file.save()
    corridor = load_corridor(path)
    [stop] = corridor.signals[0].approaches[0].bus_stops
    assert (stop.distance_m, stop.routes) == (30, (name,))
    assert [route.name for route in corridor.bus_routes] == [name]
    assert "# The main street\n[[signals.lane_groups]]" in path.read_text(encoding)


@pytest.mark.parametrize(
    ("units", "before", "after"),
    [("us", "length_m = 200", "length_ft = 500"), ("metric", "length_ft = 200", "length_m = 152.4")],
)
def test_a_length_is_left_in_one_form(tmp_path, units, before, after):
    text = f'units = "{units}"\n{TABLES}'
    path = saved(tmp_path, text.replace("length_m = 200", before))
    file = CorridorFile(path)
    file.set(file.approach("A", "NB"), "length_m", 152.4)
    file.save()
    assert path.read_text() == text.replace("length_m = 200", after)


def test_links_and_permissions_stay(tmp_path):
    path = saved(tmp_path)
    path.chmod(0o640)
    link = tmp_path / "link.toml"
    link.symlink_to(path)
    rewire(link)
    assert link.is_symlink() and path.read_text() == REWIRED
    assert path.stat().st_mode & 0o777 == 0o640
    assert sorted(tmp_path.iterdir()) == [path, link]


def test_an_invalid_result_is_not_written(tmp_path):
    path = saved(tmp_path)
    file = CorridorFile(path)
    file.set(file.approach("A", "NB"), "advance", [1])
    with pytest.raises(InputError, match=r"left as it was.*channel"):
        file.save()
    assert path.read_text() == TABLES


def test_an_edit_made_meanwhile_is_not_lost(tmp_path):
    path = saved(tmp_path)
    file = CorridorFile(path)
    file.set(file.approach("A", "NB"), "advance", [9])
    path.write_text(REWIRED)
    with pytest.raises(InputError, match="changed it meanwhile"):
        file.save()
    assert path.read_text() == REWIRED
