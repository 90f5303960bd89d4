"""The order of a rollout, and what counts as healthy. `hil_tests/test_deploy.py` has the real ssh and installer."""

from dataclasses import replace

import pytest

from edge_ctrl.cli.main import main
from edge_ctrl.fleet.health import complaint
from edge_ctrl.fleet.rollout import Rollout
from edge_ctrl.fleet.ssh import Installed, RemoteFailure
from edge_ctrl.live.summary import summarize
from edge_ctrl.live.watch import Watch
from edge_ctrl.modes import Reason
from edge_ctrl.node import Node
from tests.support import corridor, edited

SILENT = summarize(Watch(Node(corridor(), "Ashby"), None).snapshot)


def state(reason, **changes):
    return replace(SILENT, reason=reason, mode=Reason(reason).mode.value, **changes)


@pytest.mark.parametrize(
    ("before", "after", "words"),
    [
        (state("negotiated"), state("no_neighbour"), None),
        (state("negotiated"), None, "does not answer"),
        (state("negotiated"), state("negotiated", digest="00"), "not running the new file"),
        (state("negotiated"), state("no_solve"), "solver failed"),
        (state("negotiated"), state("unknown_pattern"), "not in the corridor file"),
        (state("negotiated"), state("flash"), "flash"),
        (state("flash"), state("flash"), None),
        (state("turned_off", off=True), state("turned_off", off=True), None),
        (state("turned_off", off=True), state("turned_off", off=True, mismatch=True), "does not match"),
        (state("turned_off", off=True), state("negotiated"), "no longer"),
        (None, state("waiting"), "still to come"),
        (None, state("free"), None),
    ],
)
def test_a_node_must_be_as_well_as_it_was(before, after, words):
    found = complaint(before, after, SILENT.digest)
    assert words in found.text if words else found is None


class Street:
    """Stands in for ssh and for the nodes. `troubles` has what each step raises, or says of a node's health."""

    def __init__(self, troubles):
        self.troubles = troubles
        self.changes = []

    def _step(self, step):
        if isinstance(self.troubles.get(step), BaseException):
            raise self.troubles[step]
        return self.troubles.get(step, "")

    def look(self, host):
        return Installed(self._step(f"look {host}") or host, "release", "", f"old {host}" not in self.troubles)

    def install(self, host, *_):
        self.changes.append(f"+{host}")
        self._step(f"install {host}")

    def restore(self, host, _):
        self.changes.append(f"-{host}")
        self._step(f"restore {host}")

    def now(self, _):
        return None

    def wait_for(self, name, _):
        return self._step(f"health {name}")


@pytest.mark.parametrize(
    ("troubles", "changes", "results"),
    [
        ({}, "+a +b +c", "updated updated updated"),
        ({"look c": RemoteFailure("no")}, "", "untouched untouched untouched"),
        ({"old c": True}, "", "untouched untouched untouched"),
        ({"look c": "a"}, "", "untouched untouched untouched"),
        ({"health b": "ill"}, "+a +b -b -a", "rolled_back rolled_back untouched"),
        ({"health b": KeyboardInterrupt()}, "+a +b -b -a", "rolled_back rolled_back untouched"),
        (
            {"install b": RemoteFailure("gone"), "restore b": RemoteFailure("gone")},
            "+a +b -b -a",
            "rolled_back not_rolled_back untouched",
        ),
    ],
)
def test_the_first_failure_stops_it_and_puts_back_every_node_that_was_touched(troubles, changes, results):
    street = Street(troubles)
    rollout = Rollout({name: name for name in "abc"}, street, street, print)
    assert rollout.run(b"file", b"") == (not troubles)
    assert street.changes == changes.split()
    assert [outcome.result for outcome in rollout.outcomes.values()] == results.split()


def test_bad_input_is_refused_before_any_ssh(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    site = tmp_path / "c.toml"
    site.write_text(edited())
    (tmp_path / "corridor.key").write_text("0" * 64)
    for flag, words in (
        (f"--bundle={site}", "is not a whole bundle"),
        ("--address=Ashby=[::1%$(id)]:1", "interface"),
        ("--node=Ashbi", 'did you mean "Ashby"'),
    ):
        assert main(["fleet", "deploy", str(site), flag]) == 2 and words in capsys.readouterr().err
    with pytest.raises(SystemExit):
        main(["fleet", "deploy", str(site), "--user=$(id)"])
    assert main(["fleet", "deploy", str(site)]) == 1 and "install an OpenSSH client" in capsys.readouterr().out
