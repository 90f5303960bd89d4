from edge_ctrl.runtime.keys import read_keys
from tests.support import cli


def test_a_key_changes_in_three_steps_and_only_in_that_order(tmp_path):
    cli("keygen", path := tmp_path / "k")
    path.chmod(0o640)
    history = [read_keys(path)]
    for step in ("add", "switch", "retire"):
        for wrong in {"add", "switch", "retire"} - {step}:
            assert "--rotate" in cli("keygen", path, "--rotate", wrong, status=2).stderr
        assert read_keys(path) == history[-1]
        cli("keygen", path, "--rotate", step)
        history.append(read_keys(path))
    (old,), (new,) = history[0], history[-1]
    assert old != new and history[1:3] == [[old, new], [new, old]] and path.stat().st_mode & 0o777 == 0o640
