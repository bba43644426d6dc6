"""Finished pieces of a sweep or study, one small file each."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scatter.storage.files import FORMAT_VERSION, DamagedFile, fingerprint, read_json, write_json

#: Raised whenever a correction changes computed values, so that older checkpoints are computed again.
MODEL_REVISION = 1


@dataclass(frozen=True)
class Checkpoints:
    """The records in `folder` that belong to the job with the fingerprint `job`."""

    folder: Path
    job: str

    def _seal(self, key: str, record: object) -> str:
        return fingerprint([self.job, MODEL_REVISION, key, record])

    def load(self, key: str) -> dict[str, Any] | None:
        """None if the record is missing, damaged or another job's."""
        path = self.folder / f"{key}.json"
        try:
            stored = read_json(path) if path.is_file() else {}
        except DamagedFile:
            return None
        return stored.get("record") if stored.get("seal") == self._seal(key, stored.get("record")) else None

    def save(self, key: str, record: dict[str, Any]) -> None:
        stored = {"format_version": FORMAT_VERSION, "seal": self._seal(key, record), "record": record}
        write_json(self.folder / f"{key}.json", stored, indent=None)
