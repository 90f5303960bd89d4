"""Bench checks that only read: is the controller set up as the corridor file and the driver need?"""

import statistics

from edge_ctrl.desk.shadow.agreement import differences
from edge_ctrl.doctor.bench.controller import BenchController
from edge_ctrl.doctor.finding import Finding, Verdict
from edge_ctrl.site.timing import Timing
from firmware_bridge.messages import MAX_LEASE_MS, Hello
from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.database import Database
from firmware_bridge.ntcip.snmp import Oid, dotted
from firmware_bridge.rings import splits_from_ends

REMOTE = (objects.SYSTEM_CONTROL, objects.SYSTEM_STANDBY)
_SLOW_REPLY_MS = 120  # with a poll and a command each, polls would be over 250 ms apart


def control_objects(database: Database) -> list[Oid]:
    return objects.controls(database.phase_groups)


def timing(database: Database, ours: Timing) -> Finding:
    name = f"pattern {ours.pattern}: timing"
    fix = "copy the controller's timing sheet into the file, or load the site's database"
    if not database.coordinated:
        return Finding(name, Verdict.FAIL, "it has no cycle in the controller", fix)
    layout = database.layout
    found = differences(ours, Hello(0, tuple(layout.limits.values()), layout.rings, settings=database.settings))
    splits_s = splits_from_ends(layout.rings, layout.ends_s)
    if not found and splits_s != ours.splits_s:
        found = [f"the controller's splits are {splits_s}"]
    if found:
        return Finding(name, Verdict.FAIL, "; ".join(found), fix)
    if database.twin.fault:
        return Finding(name, Verdict.FAIL, database.twin.fault, "see Free twins, in the NTCIP page of the manual")
    return Finding(name, Verdict.OK, "phase times, sequence, cycle and splits are as in the file")


def backup_time(controller: BenchController) -> Finding:
    name = "backup time"
    values = controller.read([objects.BACKUP_S, objects.USER_BACKUP_S])
    backup_s = values.get(objects.BACKUP_S, 0)
    if values.get(objects.USER_BACKUP_S):
        return Finding(name, Verdict.FAIL, "unitUserDefinedBackupTime replaces it", "set that to 0")
    if not 0 < 1000 * backup_s <= MAX_LEASE_MS:
        return Finding(name, Verdict.FAIL, f"unitBackupTime is {backup_s} s", "set it to 5 s on the front panel")
    return Finding(name, Verdict.OK, f"{backup_s} s")


def sole_master(controller: BenchController, database: Database) -> Finding:
    name = "other masters"
    controls = control_objects(database)
    values = controller.read([*controls, objects.CONTROL_STATUS])
    written = [oid for oid in controls if values.get(oid)]
    fix = "stop the node and any central system, wait for the backup time, and try again"
    if written:
        return Finding(name, Verdict.FAIL, f"something has written {dotted(written[0])}", fix)
    if values.get(objects.CONTROL_STATUS) in REMOTE:
        return Finding(name, Verdict.FAIL, "the controller is under system control", fix)
    return Finding(name, Verdict.OK, "nothing else is commanding it")


def pace(controller: BenchController) -> Finding:
    median_ms = statistics.median(controller.replies_ms)
    detail = f"median {median_ms:.0f} ms, worst {max(controller.replies_ms)} ms"
    if median_ms > _SLOW_REPLY_MS:
        return Finding("reply time", Verdict.WARN, detail, "use Ethernet, or 115,200 bit/s on a serial line")
    return Finding("reply time", Verdict.OK, detail)


def unchanged(controller: BenchController, before: dict[int, Database]) -> Finding:
    for pattern, database in before.items():
        after = controller.database(pattern).values
        changed = [oid for oid, value in database.values.items() if after.get(oid) != value]
        if changed:
            fix = "load the database again; if nobody edited it, do not use this controller with a node"
            return Finding("database", Verdict.FAIL, f"{dotted(changed[0])} has changed during the test", fix)
    return Finding("database", Verdict.OK, "all that the driver reads is as it was before the test")
