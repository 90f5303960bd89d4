import json

import pytest

from edge_ctrl.cli.main import main
from tests.desk.utdf.test_import import ELM


@pytest.mark.parametrize(
    "line",
    [
        "--json import utdf FILE --out sumo --nodes 2,1",
        "import --json --out sumo --nodes 2,1 utdf FILE",
        "import --o sumo utdf --json --nodes=2,1 FILE",
        "import --out=sumo --nodes 2,1 --json -- utdf FILE",
    ],
)
def test_flags_may_stand_anywhere(line, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main([str(ELM) if word == "FILE" else word for word in line.split()]) == 0
    assert json.loads(capsys.readouterr().out)["signals"] == ["2", "1"]
    assert (tmp_path / "sumo").exists()
