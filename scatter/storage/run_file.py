"""A run on disk: `result.h5`, `summary.json` and `trajectory.xyz`."""

import errno
import fcntl
import json
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any, cast

import h5py
import numpy as np

import scatter
from scatter.errors import InputError
from scatter.recipes.units import convert
from scatter.storage.files import FORMAT_VERSION, check_version, damaged, write_json
from scatter.storage.records.run import RunSummary

FILES = ("result.h5", "summary.json", "trajectory.xyz")
_LIBRARIES = ("pyscf", "openfermion", "numpy", "scipy", "numba")


@dataclass(frozen=True, eq=False, repr=False)
class StoredRun:
    """What a run's files hold. `scatter.Run` describes each field, and adds the figures and tables."""

    summary: dict[str, Any]
    arrays: dict[str, np.ndarray]
    recipe: dict[str, Any]
    folder: Path | None = None
    versions: dict[str, str] = field(default_factory=dict)


def summary_of(run: StoredRun) -> RunSummary:
    """Return a run's summary with its type."""
    return cast(RunSummary, run.summary)


def versions() -> dict[str, str]:
    """Return the versions of scatter and of the libraries that bear on its numbers."""
    return {"scatter": scatter.__version__} | {name: version(name) for name in _LIBRARIES}


def save_run(run: StoredRun, folder: Path) -> None:
    # Nobody else knows this file yet, and some clusters' file systems refuse HDF5's lock.
    with h5py.File(folder / "result.h5", "w", locking=False) as file:
        file.attrs["format_version"] = FORMAT_VERSION
        file.attrs["seed"] = str(run.recipe["simulation"]["seed"])
        for name, value in (("summary", run.summary), ("recipe", run.recipe), ("versions", run.versions)):
            file.create_dataset(name, data=np.array([json.dumps(value).encode()]), fletcher32=True)
        for name, array in run.arrays.items():
            stored = np.char.encode(array, "utf-8") if array.dtype.kind == "U" else array
            # The checksum turns a damaged block into an error, where it would be a wrong number.
            file.create_dataset(name, data=stored, fletcher32=bool(array.size))
    write_json(folder / "summary.json", run.summary)
    (folder / "trajectory.xyz").write_text(_frames(run.arrays), encoding="utf-8")


def read_run(folder: str | Path) -> StoredRun:
    """Read a run of this release or an earlier one, or say why it cannot be read."""
    folder = Path(folder).expanduser()
    path = folder / "result.h5"
    if not path.is_file():
        raise InputError(
            f"{folder} has no result.h5. Name a folder that `scatter run` wrote, not a sweep's or a study's."
        )
    arrays: dict[str, np.ndarray] = {}

    def collect(name: str, item: object) -> None:
        if isinstance(item, h5py.Dataset):
            arrays[name] = np.char.decode(item[()], "utf-8") if item.dtype.kind == "S" else item[()]

    try:
        # Through Python's own file, HDF5 takes no lock. So a viewer that has the file open is no obstacle.
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            check_version(int(file.attrs["format_version"]), path)
            file.visititems(collect)
        summary, recipe, made_with = (json.loads(arrays.pop(name)[0]) for name in ("summary", "recipe", "versions"))
    except InputError:
        raise
    except (OSError, KeyError, IndexError, ValueError, OverflowError, RuntimeError, TypeError) as error:
        raise _why_unreadable(path, error) from None
    if not all(isinstance(each, dict) for each in (summary, recipe, made_with)):
        raise damaged(path)
    return StoredRun(summary, arrays, recipe, folder, made_with)


def _why_unreadable(path: Path, error: Exception) -> InputError:
    # A damaged address makes a seek fail with EINVAL. Any other number is the system's own fault.
    if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
        return InputError(f"{path} cannot be read: {error.strerror}. Check its permissions and the disk.")
    with suppress(OSError), path.open("rb") as stream:
        try:
            fcntl.flock(stream, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return InputError(f"{path} is locked by a program that is writing it. Close it there, then try again.")
    return damaged(path)


def _frames(arrays: dict[str, np.ndarray]) -> str:
    """Extended XYZ, in angstrom, with each frame's time."""
    symbols, lines = arrays["trajectory/symbols"], []
    for time, frame in zip(
        arrays["trajectory/times"], convert(arrays["trajectory/positions"], "angstrom"), strict=True
    ):
        lines += [str(len(symbols)), f'Properties=species:S:1:pos:R:3 time_au={float(time)!r} pbc="F F F"']
        lines += [
            f"{symbol:2} {x:19.13f} {y:19.13f} {z:19.13f}" for symbol, (x, y, z) in zip(symbols, frame, strict=True)
        ]
    return "\n".join(lines) + "\n"
