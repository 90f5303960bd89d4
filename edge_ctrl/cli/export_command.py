"""edge-ctrl export"""

import argparse
import csv
from pathlib import Path

from edge_ctrl.cli.output import output_file, show, within
from edge_ctrl.desk import indiana
from edge_ctrl.errors import InputError
from edge_ctrl.recording.reader import Recording, open_recordings
from edge_ctrl.site.corridor import Signal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recordings", type=Path, nargs="+", metavar="RECORDING", help="files, or folders of them")
    parser.add_argument("--out", type=Path, required=True, metavar="EVENTS.csv")
    parser.add_argument("--detectors-out", type=Path, metavar="DETECTORS.csv", help="also write the detector table")
    parser.add_argument(
        "--device", type=within(int, 0, 2**31), metavar="ID", help="default: the signal's place in the corridor, from 1"
    )


def execute(arguments: argparse.Namespace) -> int:
    recordings: list[Recording] = open_recordings(arguments.recordings)
    if arguments.device is not None and len({recording.header.node for recording in recordings}) > 1:
        raise InputError("--device: the recordings are of several signals; export one signal at a time")
    inputs = [recording.path for recording in recordings]
    events = 0
    devices: dict[str, int] = {}
    signals: dict[int, Signal] = {}
    # Only numbers and times are written, so nothing in these files can be taken for a formula.
    with output_file(arguments.out, inputs) as file:
        writer = csv.writer(file)
        writer.writerow(["TimeStamp", "DeviceId", "EventId", "Parameter"])
        for name in dict.fromkeys(recording.header.node for recording in recordings):
            own = [recording for recording in recordings if recording.header.node == name]
            at = own[-1].corridor.index[name]
            device = at + 1 if arguments.device is None else arguments.device
            devices[name] = device
            if device in signals:
                cause = f'"{name}" and "{signals[device].name}" would both be device {device}'
                raise InputError(f"{own[-1].path}: {cause}; export one corridor at a time")
            signals[device] = own[-1].corridor.signals[at]
            for when, code, parameter in indiana.rows(own):
                writer.writerow([when.isoformat(" ", "milliseconds"), device, code, parameter])
                events += 1
    if arguments.detectors_out:
        with output_file(arguments.detectors_out, [*inputs, arguments.out]) as file:
            writer = csv.writer(file)
            writer.writerow(["DeviceId", "Phase", "Parameter", "Function"])
            for device, signal in signals.items():
                writer.writerows([device, *row] for row in indiana.detector_table(signal))
    lines = [f"Wrote {events:,} events to {arguments.out}."]
    lines += [f"Device {device} is {name}." for name, device in devices.items()]
    show(arguments, {"events": events, "devices": devices, "file": arguments.out}, lines)
    return 0
