"""Logs from our own emulator, whose true timings are known."""

import json
from functools import cache

from edge_ctrl.cli.main import main
from edge_ctrl.site.load import parse_corridor
from tests.support import EIGHT_PHASE, ROOT, corridor
from tools.bench_replay import detector_table, emulated_log, log_lines

REFERENCE = ROOT / "tests/data/hires/twelve_minutes.csv.gz"
TABLE = "Phase,Parameter,Function\n2,2,Count\n4,4,Count\n6,6,Count\n8,8,Count\n2,12,Advance\n6,16,Advance\n"
NOON = 12 * 3600
WEST = corridor(EIGHT_PHASE).signals[0]


@cache
def eight_phase_rows(day_s=NOON, seconds=1200):
    return tuple(emulated_log(corridor(EIGHT_PHASE), day_s, seconds))


def write(folder, rows, signal=WEST):
    (folder / "log.csv").write_text("".join(log_lines(rows)))
    (folder / "detectors.csv").write_text(detector_table(signal))
    return [folder / "log.csv", "--detectors", folder / "detectors.csv"]


def replay(capsys, *arguments):
    status = main(["replay", *map(str, arguments), "--json"])
    printed = capsys.readouterr()
    assert status == 0, printed.err
    return json.loads(printed.out)


def refusal(capsys, *arguments):
    assert main(["replay", *map(str, arguments)]) == 2
    return capsys.readouterr().err


def random_corridor(random, rings):
    """One signal with these rings, and random limits, splits and offset."""
    splits_s, cycle_s = {}, 0
    for group in zip(*(ring.split("|") for ring in rings), strict=True):
        runs = [[int(phase) for phase in run.split()] for run in group]
        length_s = 13 * max(map(len, runs)) + random.randint(8, 11)
        for index, run in enumerate(filter(None, runs)):
            # The rings change phase at different times, or their boundary would look like a barrier.
            splits_s |= dict.fromkeys(run, 13) | {run[-index % len(run)]: length_s - 13 * (len(run) - 1)}
        cycle_s += length_s
    phases, groups = [], []
    for n in sorted(splits_s):
        clearances = f"yellow_s = {random.randint(30, 45) / 10}, red_clear_s = {random.randint(0, 20) / 10}"
        crossing = f", walk_s = 4, ped_clear_s = {random.randint(5, 9)}" if splits_s[n] > 20 else ""
        phases.append(f"{{ number = {n}, min_green_s = 5, {clearances}{crossing} }}")
        detected = f"phases = [{n}], stop_bar = [{n + 100}]"
        groups.append(f'{{ name = "{n}", approach = "{n}", saturation_vph = 1800, flow_vph = 60, {detected} }}')
    splits = ", ".join(f"{phase} = {split_s}" for phase, split_s in splits_s.items())
    approaches = ", ".join(f'{{ name = "{n}", length_m = 200, arrivals = "uniform" }}' for n in sorted(splits_s))
    text = f"""
        format = 1
        name = "Random"
        patterns = [{{ number = 1, cycle_s = {cycle_s} }}]
        [[signals]]
        name = "Only"
        rings = {json.dumps(rings)}
        phases = [{", ".join(phases)}]
        background = [{{ pattern = 1, offset_s = {random.randrange(cycle_s)}, splits_s = {{ {splits} }} }}]
        approaches = [{approaches}]
        lane_groups = [{", ".join(groups)}]
    """
    return parse_corridor(text, "random.toml")
