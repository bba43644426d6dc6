"""Whose results a folder holds. One job never overwrites another's unasked."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scatter.errors import InputError
from scatter.storage.files import FORMAT_VERSION, DamagedFile, damaged, file_name, read_json, write_json

MARKER = "job.json"


@dataclass(frozen=True)
class Job:
    """A run, sweep or study. Two with one `fingerprint` may share a folder. `files` are what it writes there."""

    kind: str
    fingerprint: str
    recipe: dict[str, Any]
    files: tuple[str, ...]


def read_job(folder: Path) -> Job:
    if not (folder / MARKER).is_file():
        raise InputError(
            f"{folder} holds no results of scatter (it has no {MARKER}). Name the folder that a run wrote."
        )
    found = read_json(folder / MARKER)
    try:
        job = Job(found["kind"], found["fingerprint"], found["recipe"], tuple(found["files"]))
        plain = all(name == Path(name).name and name not in ("", "..") for name in job.files)
    except (KeyError, TypeError):
        plain = False
    if not plain or job.kind not in ("run", "sweep", "study"):
        raise damaged(folder / MARKER)
    return job


def _obstacle(folder: Path, job: Job) -> str | None:
    """What writing `job` in `folder` would destroy."""
    if not (folder / MARKER).exists():
        present = [name for name in job.files if (folder / name).exists()]
        return f"a {present[0]} that scatter did not write" if present else None
    try:
        other = read_job(folder)
    except DamagedFile:
        return f"a damaged {MARKER}"
    same = (other.kind, other.fingerprint) == (job.kind, job.fingerprint)
    return None if same else f"the results of a different {other.kind}"


def choose(job: Job, name: str, out: str | Path | None, overwrite: bool) -> Path:
    """The folder for a job, checked before the work. Without `out` it is a free one under `results`."""
    if out == "":
        raise InputError("--out is empty. Name a folder, or leave it out for one under results/.")
    folder = Path(out).expanduser() if out is not None else Path("results", file_name(name))
    obstacle = _obstacle(folder, job)
    if obstacle and not overwrite and out is None:
        folder = folder.with_name(f"{folder.name}-{job.fingerprint[:6]}")
        obstacle = _obstacle(folder, job)
    if obstacle and not overwrite:
        raise InputError(f"{folder} holds {obstacle}. Choose another folder with --out, or pass --overwrite.")
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(
            f"Results cannot be written in {nearest}: it is not a writable folder. Choose another with --out."
        )
    return folder


def claim(folder: Path, job: Job, keep: tuple[str, ...] = ()) -> None:
    """Mark the folder as this job's, and remove what a different job wrote there, except `keep`."""
    if _obstacle(folder, job):
        try:
            stale = read_job(folder).files
        except InputError:
            stale = ()
        for path in (folder / name for name in stale if name not in keep):
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)
    record = {"kind": job.kind, "fingerprint": job.fingerprint, "files": job.files, "recipe": job.recipe}
    write_json(folder / MARKER, {"format_version": FORMAT_VERSION, **record})
