"""Finished runs on disk: one JSON file each, named by a hash of all that was asked."""

import math
import re
import warnings
from dataclasses import fields
from pathlib import Path
from typing import Any

import msgspec

from jaxnrp.experiments.jobs import Job
from jaxnrp.experiments.process import Failure, Outcome
from jaxnrp.experiments.verification import Verification
from jaxnrp.formats.certificate import write_certificate
from jaxnrp.formats.output import check_writable, write_atomic
from jaxnrp.model.errors import InputError
from jaxnrp.runtime.ledger import PartRecord
from jaxnrp.solver.results import Progress, Provenance, Seconds

_FORMAT = "jaxnrp-run"
_VERSION = 1


class _Header(msgspec.Struct):
    format: str
    version: int


class Record(_Header, kw_only=True):
    """A stored run: the `job` that was asked, and from `status` on the solver's result."""

    key: str
    job: dict[str, Any]
    failure: Failure | None
    wall_seconds: float | None
    peak_megabytes: int | None
    versions: dict[str, str]
    hardware: dict[str, Any]
    log: str
    status: str = "failed"
    reason: str | None = None
    root_lp: float | None = None
    cut_lp: float | None = None
    lower_bound: int | None = None
    cost: int | None = None
    gap: float | None = None
    cuts: int | None = None
    nodes: int | None = None
    seconds: Seconds | None = None
    parts: dict[str, PartRecord] = {}
    run: Provenance | None = None
    roster: dict[str, list[str | None]] | None = None
    trace: tuple[Progress, ...] = ()
    verification: Verification | None = None


class Store:
    """The folder of finished runs."""

    def __init__(self, folder: Path) -> None:
        self._folder = make_folder(folder)

    def path(self, job: Job) -> Path:
        return self._folder / f"{file_name(job.name)}-{job.key}.json"

    def load(self, job: Job) -> Record | None:
        """The job's stored run, or None if it has yet to be made."""
        path = self.path(job)
        if not path.exists():
            return None
        record = read_record(path)
        if record is None or record.key != job.key:
            warnings.warn(f"{path} is damaged, so its run is repeated", stacklevel=2)
            return None
        return record

    def save(self, job: Job, outcome: Outcome) -> Record:
        """Write a run's files. The record goes last: once it is there, the run is finished."""
        path = self.path(job)
        values = _members(outcome)
        if result := values.pop("result"):
            values |= _members(result)
            # JSON has no infinity, which is the bound of an infeasible instance.
            values["trace"] = [row for row in result.trace if math.isfinite(row.bound)]
            if result.status == "failed" or values.get("failed"):
                values |= {"status": "failed", "failure": "crash"}
        if (check := outcome.verification) and check.verdict == "rejected":
            values |= {"status": "failed", "failure": "rejected", "reason": check.reason}
        if certificate := values.get("certificate"):
            try:
                write_certificate(job.instance, certificate, path.with_suffix(".certificate.json"))
            except InputError as error:
                warnings.warn(f"{error}; the run is stored without it", stacklevel=2)
        values["run"] = values.get("run") or job.provenance()
        kept = {name: values[name] for name in Record.__struct_fields__ if name in values}
        record = Record(format=_FORMAT, version=_VERSION, key=job.key, job=job.description, **kept)
        data = msgspec.json.encode(record, enc_hook=lambda number: number.item())
        write_atomic(path, data + b"\n")
        return msgspec.json.decode(data, type=Record)


def read_record(path: Path) -> Record | None:
    """A stored run, or None if the file is damaged."""
    try:
        data = path.read_bytes()
        header = msgspec.json.decode(data, type=_Header)
        if header.version <= _VERSION:
            return msgspec.json.decode(data, type=Record) if header.format == _FORMAT else None
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
    cause = f"has version {header.version}, but this jaxnrp reads up to {_VERSION}; upgrade jaxnrp"
    raise InputError(cause, path)


def make_folder(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        cause = f"cannot be made a folder: {getattr(error, 'strerror', error)}"
        raise InputError(cause, folder) from None
    check_writable(folder / "any file")
    return folder


def file_name(name: str) -> str:
    return re.sub(r"[^\w-]+", "_", name)[-50:]


def _members(value: Any) -> dict[str, Any]:
    return {member.name: getattr(value, member.name) for member in fields(value)}
