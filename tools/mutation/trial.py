"""Runs tests against a mutant in a forked process. Tests are collected once, and no file is ever changed."""

import os
import signal
import sys
from collections.abc import Callable, Sequence
from enum import IntEnum
from types import CodeType, ModuleType

import pytest

_LIMIT_S = 5  # of processor time; a guard's tests take a small part of a second


class Verdict(IntEnum):
    """A trial's exit code."""

    PASSED = 0
    FAILED = 1
    HUNG = -signal.SIGPROF


def with_tests(paths: Sequence[str], work: Callable[[list[pytest.Function]], None]) -> bool:
    """Calls `work` with the tests in these files, within a pytest session. False if they could not be collected."""

    class Plugin:
        def pytest_runtestloop(self, session: pytest.Session) -> bool:
            if not session.testsfailed:
                work([item for item in session.items if isinstance(item, pytest.Function)])
            return True

    arguments = ["-qq", "--capture=no", "--assert=plain", "-p", "no:cacheprovider", "-p", "no:logging", *paths]
    return pytest.main(arguments, plugins=[Plugin()]) == pytest.ExitCode.OK


def trial(module: ModuleType, code: CodeType, tests: Sequence[pytest.Function]) -> Verdict:
    """How the tests fare with `code` in place of the module's own."""
    sys.stdout.flush()
    child = os.fork()
    if child == 0:
        try:
            signal.setitimer(signal.ITIMER_PROF, _LIMIT_S)
            _install(module, code, {test.module for test in tests})
            _run(tests)
            os._exit(Verdict.PASSED)
        finally:
            os._exit(Verdict.FAILED)
    _, status = os.waitpid(child, 0)
    return Verdict(os.waitstatus_to_exitcode(status))


def _install(module: ModuleType, code: CodeType, importers: set[ModuleType]) -> None:
    before = dict(vars(module))
    exec(code, vars(module))
    for importer in importers:
        for name, value in before.items():
            if callable(value) and getattr(importer, name, None) is value:
                setattr(importer, name, getattr(module, name))


class _StopAtFirstFailure:
    """It leaves before pytest writes up the failure, which takes longer than all the tests."""

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call: pytest.CallInfo[None]) -> None:
        if call.excinfo:
            os._exit(Verdict.FAILED)


def _run(tests: Sequence[pytest.Function]) -> None:
    config = tests[0].config
    config.pluginmanager.unregister(name="terminalreporter")
    config.pluginmanager.register(_StopAtFirstFailure())
    for test, following in zip(tests, [*tests[1:], None], strict=True):
        config.hook.pytest_runtest_protocol(item=test, nextitem=following)
