"""Writing files so that none is ever half there, and reading them so that damage is named."""

import csv
import errno
import hashlib
import json
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from pydantic import TypeAdapter, ValidationError

from scatter.errors import ComputationError, InputError

#: The version of summaries, checkpoints and result.h5. A folder's job.json has its own.
FORMAT_VERSION = 1
#: Begins the name of whatever is still being written.
DRAFT_PREFIX = ".unfinished-"
Record = TypeVar("Record")


def fingerprint(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def file_name(text: str) -> str:
    """Return a name that is plain on any file system, for what a user called `text`."""
    return re.sub(r"[^\w+]+", "-", text).strip("-").encode()[:80].decode(errors="ignore") or "collision"


@contextmanager
def naming_faults(folder: Path) -> Iterator[None]:
    """Turn a full disk, or any other fault of the system's, into an error that names the remedy."""
    try:
        yield
    except OSError as error:
        raise ComputationError(
            f"Writing in {folder} failed: {error.strerror or error}. What was there is unchanged. Free some "
            "space or choose another folder with --out, then repeat the command."
        ) from None


def _flush(file: Path) -> None:
    """Wait until a file is on the disk, unless its file system cannot do that."""
    with file.open("rb+") as handle:
        try:
            os.fsync(handle.fileno())
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EIO):
                raise


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Give an empty folder, whose files move into `folder` once the block has written them all."""
    with naming_faults(folder):
        folder.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=DRAFT_PREFIX, dir=folder))
        try:
            yield stage
            files = sorted(stage.iterdir())
            for file in files:
                _flush(file)
            for file in files:
                file.replace(folder / file.name)
        finally:
            shutil.rmtree(stage, ignore_errors=True)


def write_json(path: Path, value: object, indent: int | None = 1) -> None:
    """Replace `path` in one step."""
    with naming_faults(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f"{DRAFT_PREFIX}{os.getpid()}-{path.name}")
        try:
            draft.write_text(json.dumps(value, indent=indent, allow_nan=False) + "\n", encoding="utf-8")
            draft.replace(path)
        except BaseException:
            draft.unlink(missing_ok=True)
            raise


def check_version(version: object, path: Path, newest: int = FORMAT_VERSION) -> None:
    if not isinstance(version, int) or version < 1:
        raise damaged(path)
    if version > newest:
        raise InputError(
            f"{path} has format version {version}, from a newer scatter; this one reads up to {newest}. "
            "Upgrade scatter."
        )


class DamagedFile(InputError):
    """A stored file that cannot be read as what it should be."""


def damaged(path: Path, fault: str = "") -> DamagedFile:
    return DamagedFile(
        f"{path} is damaged, or is not scatter's{f' ({fault})' if fault else ''}. Restore it from a copy, or repeat "
        "the run that made it."
    )


def checked(value: object, record: type[Record], path: Path) -> Record:
    """Return what was read from `path`, unchanged, once it is known to have the keys and types of a `record`."""
    try:
        TypeAdapter(record).validate_python(value, strict=True)
    except ValidationError as error:
        first = error.errors()[0]
        raise damaged(path, f"{'.'.join(map(str, first['loc'])) or 'contents'}: {first['msg']}") from None
    return cast(Record, value)


def read_json(path: Path, newest: int = FORMAT_VERSION) -> dict[str, Any]:
    """Read one of our own files, whose format has versions up to the `newest`."""
    try:
        value = json.loads(path.read_text(encoding="utf-8"))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the folder's name.") from None
    except ValueError:
        raise damaged(path) from None
    check_version(value.get("format_version") if isinstance(value, dict) else None, path, newest)
    return value


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table. Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        for row in rows:
            writer.writerow(
                f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell for cell in row
            )


def as_json(value: object) -> Any:
    """Return a dataclass in JSON's types."""
    return _adapter(cast(Any, type(value))).dump_python(value, mode="json")


def from_json(record: type[Record], value: object) -> Record:
    """Return the dataclass that `as_json` wrote."""
    return _adapter(cast(Any, record)).validate_python(value)


@cache
def _adapter(record: Any) -> TypeAdapter:
    return TypeAdapter(record)


def write_records(path: Path, records: Sequence[Mapping[str, object]]) -> None:
    """Write a CSV file with a column for every key."""
    columns = list(dict.fromkeys(key for record in records for key in record))
    write_csv(path, columns, ([record.get(key) for key in columns] for record in records))
