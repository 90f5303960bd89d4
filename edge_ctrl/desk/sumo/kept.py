"""Keeps each run's result on disk, so that an evaluation that was cut short can go on."""

import json
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from edge_ctrl.desk.sumo.run import Job, Result
from edge_ctrl.desk.sumo.run_key import Source, read_source, run_key
from edge_ctrl.errors import InputError
from edge_ctrl.runtime.files import replace_file
from firmware_bridge import schema

FILE_NAME = "result.json"


@dataclass(frozen=True)
class _Stored:
    key: str
    checksum: str
    result: Result


class KeptRun:
    """It lies beside the run's own files, if it has any, so that those are never another run's."""

    def __init__(self, job: Job, folder: Path, source: Source) -> None:
        """`source` is our code as it was before any of it was loaded for the run."""
        self._job = job
        self._key = run_key(job, source)
        self._path = job.folder / FILE_NAME if job.folder else folder / f"{self._key[:32]}.json"

    def load(self) -> Result | None:
        """None if it is missing, damaged or stale."""
        try:
            stored = schema.load(_Stored, json.loads(self._path.read_bytes()))
        except (OSError, ValueError, RecursionError):
            return None
        sound = stored.key == self._key and stored.checksum == _checksum(stored.result)
        return stored.result if sound else None

    def discard(self) -> None:
        try:
            self._path.unlink(missing_ok=True)
        except OSError as error:
            raise self._unwritable(error) from None

    def save(self, result: Result) -> None:
        if run_key(self._job, read_source()) != self._key:
            return  # a file was edited meanwhile, and the run may have read either version
        as_loaded = schema.load(Result, schema.dump(result))
        stored = _Stored(self._key, _checksum(as_loaded), as_loaded)
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            replace_file(self._path, json.dumps(schema.dump(stored)).encode())
        except OSError as error:
            raise self._unwritable(error) from None

    def _unwritable(self, error: OSError) -> InputError:
        return InputError(f"{self._path}: cannot be written: {error.strerror}; check the folder")


def _checksum(result: Result) -> str:
    return sha256(json.dumps(schema.dump(result)).encode()).hexdigest()
