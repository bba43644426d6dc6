"""Whose results a folder holds. One job never overwrites another's unasked, and no two write in it at once."""

import glob
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any

from scatter.errors import InputError
from scatter.storage import locks
from scatter.storage.files import (
    DRAFT_PREFIX,
    DamagedFile,
    as_json,
    damaged,
    file_name,
    fingerprint,
    from_json,
    naming_faults,
    read_json,
    staged,
    write_json,
)

MARKER = "job.json"
#: Version 2 added the `request`, the `rules_version` and the `energies`.
JOB_VERSION = 2
_ATTEMPTS = 5


class JobKind(StrEnum):
    RUN = "run"
    SWEEP = "sweep"
    STUDY = "study"
    COMPARISON = "comparison"


@dataclass(frozen=True)
class Job:
    """What a folder's job.json holds.

    Attributes:
        kind: The kind of job.
        fingerprint: Two jobs with one fingerprint may use a folder in turn.
        recipe: The resolved recipe, with the model that was chosen if there is only one.
        files: What the job may write in the folder.
        request: A fingerprint of what the user asked for, before any model was chosen.
        rules_version: The version of the rules that were in force.
        energies: A sweep's energies, each with its own settings and models.
    """

    kind: JobKind
    fingerprint: str
    recipe: dict[str, Any]
    files: tuple[str, ...]
    request: str | None = None
    rules_version: int = 1
    energies: tuple[dict[str, Any], ...] | None = None

    def continues(self, other: "Job | None") -> bool:
        return other is not None and (other.kind, other.fingerprint) == (self.kind, self.fingerprint)


def read_job(folder: Path) -> Job:
    if not (folder / MARKER).is_file():
        raise InputError(
            f"{folder} holds no results of scatter (it has no {MARKER}). Name the folder that a run wrote."
        )
    found = read_json(folder / MARKER, JOB_VERSION)
    try:
        job = from_json(Job, found)
        plain = all(name == Path(name).name and name not in ("", "..") for name in job.files)
    except ValueError:
        plain = False
    if not plain:
        raise damaged(folder / MARKER)
    return job


def job_in(folder: Path) -> Job | None:
    """Return the job of a folder, or None if it has none that can be read."""
    try:
        return read_job(folder)
    except InputError:
        return None


def _obstacle(folder: Path, job: Job) -> str | None:
    """Say what writing `job` in `folder` would destroy."""
    if not (folder / MARKER).exists():
        present = [name for name in job.files if (folder / name).exists()]
        return f"a {present[0]} that scatter did not write" if present else None
    try:
        other = read_job(folder)
    except DamagedFile:
        return f"a damaged {MARKER}"
    return None if job.continues(other) else f"the results of a different {other.kind}"


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


@dataclass
class Claim:
    """A folder that one job holds. What was there stays as it was until the job has something to store."""

    folder: Path
    job: Job
    _marked: bool = field(default=False, init=False)

    def update(self, job: Job) -> None:
        """Change the job's record. It is written with the next checkpoint, or with the finished files."""
        self.job, self._marked = job, False

    def mark(self) -> None:
        """Make the folder this job's, before its first checkpoint."""
        if not self._marked:
            with self._replacing(finished=False):
                pass

    @contextmanager
    def publishing(self) -> Iterator[Path]:
        """Give an empty folder for the finished files. At the block's end they take the place of the earlier ones."""
        with self._replacing(finished=True) as draft:
            yield draft

    @contextmanager
    def _replacing(self, finished: bool) -> Iterator[Path]:
        job, earlier = self.job, job_in(self.folder)
        with staged(self.folder) as draft:
            yield draft
            write_json(draft / MARKER, {"format_version": JOB_VERSION, **as_json(job)})
            stale = set(earlier.files if earlier else ()) - {path.name for path in draft.iterdir()}
        self._marked = True
        with naming_faults(self.folder):
            for path in (self.folder / name for name in stale):
                # A job keeps its own checkpoints and exports, and its own files until it has new ones.
                if not job.continues(earlier) or (finished and not path.is_dir()):
                    _remove(path)


@contextmanager
def claimed(job: Job, name: str, out: str | Path | None, overwrite: bool) -> Iterator[Claim]:
    """Hold a job's folder for as long as it works. Without `out` it is a free one under `results`, after `name`."""
    if out == "":
        raise InputError("--out is empty. Name a folder, or leave it out for one under results/.")
    # Sweeps that differ in their energies alone have one fingerprint, and are still different work.
    work = fingerprint([job.kind, job.fingerprint, job.recipe])
    for folder in [Path(out).expanduser()] if out is not None else _default_folders(job, name, work, overwrite):
        with ExitStack() as stack:
            try:
                stack.enter_context(_made_and_held(folder, work))
            except locks.Busy as busy:
                refusal = _in_use(folder, busy, "Wait for it to end, or choose another folder with --out.")
                if busy.holder.work == work if busy.holder else job.continues(job_in(folder)):
                    break  # In another folder it would only do the same work again.
                continue
            if (obstacle := _obstacle(folder, job)) and not overwrite:
                refusal = InputError(
                    f"{folder} holds {obstacle}. Choose another folder with --out, or pass --overwrite."
                )
                continue
            for draft in (*folder.glob(f"{DRAFT_PREFIX}*"), *folder.glob(f"checkpoints/**/{DRAFT_PREFIX}*")):
                with suppress(OSError):
                    _remove(draft)  # A killed job left it.
            yield Claim(folder, job)
            return
    raise refusal


def earlier_jobs(kind: JobKind, name: str, out: str | Path | None) -> list[Job]:
    """List the jobs of that `kind` in the folders where `claimed` would look, which a new one might continue."""
    usual = Path("results").glob(glob.escape(file_name(name)) + "*")
    jobs = map(job_in, [Path(out).expanduser()] if out else sorted(usual))
    return [job for job in jobs if job and job.kind is kind]


def _default_folders(job: Job, name: str, work: str, overwrite: bool) -> list[Path]:
    """List the folders to try under `results`. One that holds this job already comes first, so that it resumes."""
    plain = Path("results", file_name(name))
    same_job, same_work = (plain.with_name(f"{plain.name}-{mark[:6]}") for mark in (job.fingerprint, work))
    if overwrite:
        return [plain, same_job, same_work]
    own = [folder for folder in (same_work, plain, same_job) if job.continues(job_in(folder))]
    return list(dict.fromkeys([*own, same_work])) if own else [plain, same_job, same_work]


@contextmanager
def _made_and_held(folder: Path, work: str) -> Iterator[None]:
    """Folders that were made for the hold go again if nothing was stored in them."""
    lineage = (folder.absolute(), *folder.absolute().parents)
    made = [path for path in lineage if not os.path.lexists(path)]
    nearest = next(path for path in lineage if path not in made)
    unwritable = InputError(
        f"Results cannot be written in {nearest}: it is not a writable folder. Choose another with --out."
    )
    if os.path.lexists(nearest) and not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        raise unwritable
    try:
        with ExitStack() as stack:
            with naming_faults(folder):
                for _ in range(_ATTEMPTS):
                    # Another job that was refused may take its empty folders away between these two steps.
                    with suppress(FileNotFoundError):
                        folder.mkdir(parents=True, exist_ok=True)
                        stack.enter_context(locks.held(folder, work))
                        break
                else:
                    raise unwritable
            yield
    finally:
        for path in made:
            with suppress(OSError):
                path.rmdir()


@contextmanager
def visiting(folder: Path) -> Iterator[None]:
    """Keep jobs out of a folder while something is made from its results. Visitors do not exclude each other."""
    with ExitStack() as stack:
        try:
            # A folder that is missing or read-only needs no hold, since no job of this user's is writing there.
            with suppress(OSError):
                stack.enter_context(locks.held(folder, None))
        except locks.Busy as busy:
            raise _in_use(folder, busy, "Wait for it to end, then repeat this command.") from None
        yield


def _in_use(folder: Path, busy: locks.Busy, remedy: str) -> InputError:
    who = f"process {busy.holder.process} on {busy.holder.host}" if busy.holder else "another process"
    if not busy.certain:
        remedy += f" If it has ended, delete {folder / locks.LOCK_FILE}."
    return InputError(f"{folder} is in use by scatter ({who}). {remedy}")
