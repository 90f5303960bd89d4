"""The bench test, in order. Nothing is commanded unless a command is sure to lapse."""

import contextlib
from collections.abc import Iterator

from edge_ctrl.doctor.bench import set_up
from edge_ctrl.doctor.bench.controller import BenchController
from edge_ctrl.doctor.bench.lap import lap
from edge_ctrl.doctor.bench.steering import Steering
from edge_ctrl.doctor.finding import Finding, Verdict
from edge_ctrl.site.timing import Timing
from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.client import Rejected, Unanswered, Unusable
from firmware_bridge.ntcip.database import Database


def examine(controller: BenchController, timings: dict[int, Timing]) -> Iterator[Finding]:
    """`timings` are the corridor file's, by pattern. However it ends, it clears its commands."""
    try:
        yield from _steps(controller, timings)
    except Unanswered as error:
        yield Finding("port", Verdict.FAIL, str(error), "check the cable, `port`, and the file's ntcip table")
    except Rejected as error:
        yield Finding("commands", Verdict.FAIL, f"one was answered with {error}", "give the read-write community")
    except Unusable as error:
        yield Finding("database", Verdict.FAIL, str(error), "load the site's database, with every pattern of the file")
    finally:
        with contextlib.suppress(Unanswered, Rejected):
            controller.clear()


def _steps(controller: BenchController, timings: dict[int, Timing]) -> Iterator[Finding]:
    databases = {pattern: controller.database(pattern) for pattern in timings}
    first = next(iter(databases.values()))
    yield Finding("port", Verdict.OK, f"{first.name or 'the controller'} answers")
    for pattern, database in databases.items():
        yield set_up.timing(database, timings[pattern])
    guards = [set_up.backup_time(controller), set_up.sole_master(controller, first)]
    yield from guards
    usable = {
        pattern: one for pattern, one in databases.items() if one.layout.coordinated_phases and not one.twin.fault
    }
    if any(one.verdict is Verdict.FAIL for one in guards):
        yield Finding("commands", Verdict.SKIPPED, "none was given, since it might not lapse")
    elif not usable:
        yield Finding(
            "commands", Verdict.FAIL, "no pattern can be steered", "give each its coordinated phases and twin"
        )
    else:
        yield from _commands(controller, usable)
        yield set_up.unchanged(controller, databases)
    yield set_up.pace(controller)


def _commands(controller: BenchController, databases: dict[int, Database]) -> Iterator[Finding]:
    running = databases.get(controller.read([objects.PATTERN_STATUS]).get(objects.PATTERN_STATUS, 0))
    if running:
        yield Steering(controller, running).local_zero()
    else:
        fix = "set its clock to a time when it runs one, and try again"
        yield Finding("local zero", Verdict.WARN, "it runs no pattern of the file, so this was not tried", fix)
    for database in databases.values():
        free = Steering(controller, database).goes_free()
        yield free
        if free.verdict is Verdict.FAIL:
            yield Finding("commands", Verdict.SKIPPED, "the rest need the controller to run free")
            return
        yield lap(controller, database)
    steering = Steering(controller, list(databases.values())[-1])
    yield steering.hold()
    yield steering.force_off()
    yield steering.omit()
    yield steering.backup_timer()
    if running:
        yield steering.resumes()
