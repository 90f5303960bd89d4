import json
import subprocess
from pathlib import Path

import pytest

from edge_ctrl.desk.sim.processes import free_loopback_addresses
from edge_ctrl.recording.reader import Recording
from edge_ctrl.samples import SAN_PABLO
from firmware_bridge.messages import Hello
from tests.bridge.ntcip_bench import need_ntcip
from tests.optimize.test_platoon import buses, crossing
from tests.support import EDGE_CTRL, cli, cli_json, edited


def test_demo(tmp_path):
    result = cli_json("demo", "--cycles", 8, "--out", tmp_path)
    assert (result["nodes"], result["cycles"], result["safety_violations"]) == (4, 8, 0)
    assert result["pairs_negotiated"] >= 15 and result["negotiated_and_commanded_share"] >= 0.95
    assert 0 < result["person_delay_h"]["fixed"] != result["person_delay_h"]["controlled"] > 0
    assert [Path(path).parent for path in result["recordings"]] == [tmp_path] * 4


def test_demo_through_ntcip(tmp_path):
    need_ntcip()
    result = cli_json("demo", "--bridge", "ntcip", "--reply-ms", 150, "--cycles", 4, "--out", tmp_path)
    assert (result["nodes"], result["safety_violations"], result["negotiated_and_commanded_share"]) == (4, 0, 1)
    heard = [item for step in Recording(Path(result["recordings"][0])).steps() for item in step.inputs]
    # An emulator on the bridge protocol says boot 1, whereas the NTCIP driver draws a number of its own.
    assert next(item.boot for item in heard if isinstance(item, Hello)) != 1


def test_sample_then_check(tmp_path):
    cli("sample", tmp_path / "c.toml")
    result = cli_json("check", tmp_path / "c.toml")
    assert (result["signals"], result["cycle_s"]) == (["Ashby", "Heinz", "Grayson", "Dwight"], 80)
    assert [one["signal"] for one in result["detection"]] == result["signals"] and result["warnings"] == []
    assert result["detection"][0]["add"]["kind"] == "check_in"
    (tmp_path / "c.toml").write_text("# mine")
    assert "exists already" in cli("sample", tmp_path / "c.toml", status=2).stderr


def test_solve(tmp_path):
    (tmp_path / "p.json").write_text(json.dumps(crossing(buses(50))), encoding="utf-16")
    result = cli_json("solve", tmp_path / "p.json")
    assert (result["greens_s"], result["person_delay_s"]) == ([[50, 22]], 0) and result["solve_ms"] > 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not valid JSON"),
        ("[]", "expected a table"),
        ('{"cycle_s": 1, "cycle_s": 2}', "twice"),
        ("[" * 99_999, "JSON"),
    ],
    ids=["cut", "list", "twice", "deep"],
)
def test_solve_explains_bad_files(tmp_path, text, message):
    (tmp_path / "p.json").write_text(text)
    assert message in cli("solve", tmp_path / "p.json", status=2).stderr


def test_keygen_is_private_and_never_overwrites(tmp_path):
    key = tmp_path / "corridor.key"
    cli("keygen", key)
    first = key.read_text()
    assert len(bytes.fromhex(first)) == 32 and key.stat().st_mode & 0o777 == 0o600
    cli("keygen", key, status=2)
    assert key.read_text() == first


def test_run_explains_what_it_lacks(tmp_path):
    cli("sample", tmp_path / "c.toml")
    assert 'did you mean "Ashby"' in cli("run", tmp_path / "c.toml", "--node", "Ashbey", status=2).stderr
    assert "keygen" in cli("run", tmp_path / "c.toml", "--node", "Ashby", status=2).stderr


def test_run_against_emulate_over_sockets(tmp_path):
    text = edited(SAN_PABLO)
    for port, address in zip([*range(47101, 47105), 47201], free_loopback_addresses(5), strict=True):
        text = text.replace(f"127.0.0.1:{port}", address)
    (file := tmp_path / "c.toml").write_text(text)
    cli("keygen", tmp_path / "corridor.key")
    with subprocess.Popen([*EDGE_CTRL, "run", file, "--node", "Ashby", "--json"], stdout=subprocess.PIPE) as node:
        try:
            result = cli_json("emulate", file, "--node", "Ashby", "--speed", 150, "--seconds", 900, "--start", "16:00")
        finally:
            node.terminate()
        assert json.load(node.stdout)["cycles"]["alone"] >= 2
    assert node.returncode == 0
    assert result["cabinets"]["Ashby"]["commanded"] >= 2 and result["safety_violations"] == 0


def test_a_write_that_fails_leaves_nothing_and_names_the_file(tmp_path):
    command = ["sh", "-c", 'trap "" XFSZ; ulimit -f 2; exec "$@"', "-", *EDGE_CTRL, "sample", tmp_path / "c.toml"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2 and "c.toml: cannot be written" in done.stderr and not list(tmp_path.iterdir())


def test_files_given_by_mistake_are_named_and_a_key_is_not_printed(tmp_path):
    cli("keygen", key := tmp_path / "k")
    said = cli("check", key, status=2).stderr
    assert "key file" in said and key.read_text()[:16] not in said
    (book := tmp_path / "b.xlsx").write_bytes(b"PK\x03\x04\xff\xff\xff")
    assert "workbook" in cli("import", "utdf", book, "--out", tmp_path / "c.toml", status=2).stderr
    (site := tmp_path / "p.toml").write_text(edited(SAN_PABLO, "socket://127.0.0.1:47201", "127.0.0.1:47201"))
    assert "lacks a prefix" in cli("check", site).stdout
