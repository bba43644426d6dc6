"""Finished pieces of a sweep or study, one small file each."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scatter.storage.files import FORMAT_VERSION, DamagedFile, fingerprint, read_json, write_json

#: Raised whenever a correction changes computed values. `jobs/corrections.py` says which values those are.
MODEL_REVISION = 5


@dataclass(frozen=True)
class Checkpoint:
    """A stored `record`, and the `revision` of the model that computed it."""

    record: Any
    revision: int


@dataclass(frozen=True)
class Checkpoints:
    """The records in `folder` that belong to the job with the fingerprint `job`."""

    folder: Path
    job: str

    def _seal(self, key: str, record: object, revision: int) -> str:
        return fingerprint([self.job, revision, key, record])

    def load(self, key: str) -> Checkpoint | None:
        """Read a checkpoint, or return None if it is missing, damaged, another job's or a later revision's."""
        path = self.folder / f"{key}.json"
        try:
            stored = read_json(path) if path.is_file() else {}
        except DamagedFile:
            return None
        for revision in range(MODEL_REVISION, 0, -1):
            if stored.get("seal") == self._seal(key, stored.get("record"), revision):
                return Checkpoint(stored["record"], revision)
        return None

    def save(self, key: str, record: Mapping[str, object]) -> None:
        stored = {"format_version": FORMAT_VERSION, "seal": self._seal(key, record, MODEL_REVISION), "record": record}
        write_json(self.folder / f"{key}.json", stored, indent=None)
