"""Takes a corridor file, or a release too, to one signal after another. At the first failure, all is put back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

from edge_ctrl.fleet.health import Health
from edge_ctrl.fleet.ssh import Installed, RemoteFailure, Ssh

Result = Literal["untouched", "unchanged", "updated", "rolled_back", "not_rolled_back"]


@dataclass
class Outcome:
    result: Result = "untouched"
    problem: str = ""


class Rollout:
    def __init__(self, hosts: Mapping[str, str], ssh: Ssh, health: Health, say: Callable[[str], None]) -> None:
        """`hosts` is by signal, in the order to go."""
        self._hosts = hosts
        self._ssh = ssh
        self._health = health
        self._say = say
        self._before: dict[str, Installed] = {}
        self._touched: list[str] = []
        self.outcomes = {name: Outcome() for name in hosts}

    def run(self, corridor: bytes, bundle: bytes) -> bool:
        """Whether every node now has it."""
        for name in self._hosts:
            self._look(name, bundle)
        if len(self._before) < len(self._hosts):
            return False
        for name in self._hosts:
            try:
                problem = self._update(name, corridor, bundle)
            except RemoteFailure as error:
                problem = str(error)
            except KeyboardInterrupt:
                problem = "interrupted"
            if problem:
                self.outcomes[name].problem = problem
                self._say(f"{name}: {problem}")
                for touched in reversed(self._touched):
                    self._undo(touched)
                return False
        return True

    def _look(self, name: str, bundle: bytes) -> None:
        self._say(f"{name}: looking at what is installed")
        try:
            installed = self._ssh.look(self._hosts[name])
        except RemoteFailure as error:
            self.outcomes[name].problem = str(error)
            return
        if installed.node != name:
            fix = "correct the address, or to rename it run install.sh --node there"
            self.outcomes[name].problem = f'{self._hosts[name]} runs "{installed.node}"; {fix}'
        elif not bundle and not installed.takes_a_file:
            self.outcomes[name].problem = f"release {installed.release} cannot take a file alone; give --bundle too"
        else:
            self._before[name] = installed

    def _update(self, name: str, corridor: bytes, bundle: bytes) -> str:
        """What went wrong, if anything did."""
        if not bundle and self._before[name].has(corridor):
            self.outcomes[name].result = "unchanged"
            return ""
        health_before = self._health.now(name)
        self._say(f"{name}: installing")
        self._touched.append(name)
        self._ssh.install(self._hosts[name], corridor, bundle)
        self.outcomes[name].result = "updated"
        self._say(f"{name}: checking its health")
        return self._health.wait_for(name, health_before)

    def _undo(self, name: str) -> None:
        self._say(f"{name}: rolling back")
        outcome = self.outcomes[name]
        try:
            self._ssh.restore(self._hosts[name], self._before[name])
        except RemoteFailure as error:
            outcome.result = "not_rolled_back"
            outcome.problem = "; ".join(filter(None, [outcome.problem, f"the rollback failed: {error}"]))
        else:
            outcome.result = "rolled_back"
