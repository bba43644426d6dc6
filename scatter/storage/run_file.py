"""A run on disk: `result.h5`, `summary.json` and `trajectory.xyz`."""

import json
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5py
import numpy as np

import scatter
from scatter.errors import InputError
from scatter.recipes.units import convert
from scatter.storage.files import FORMAT_VERSION, check_version, damaged, write_json

FILES = ("result.h5", "summary.json", "trajectory.xyz")
_LIBRARIES = ("pyscf", "openfermion", "numpy", "scipy", "numba")


@dataclass(frozen=True, eq=False)
class Run:
    """A finished run: its `summary`, its `arrays` by their paths in result.h5, and the resolved `recipe`."""

    summary: dict[str, Any]
    arrays: dict[str, np.ndarray]
    recipe: dict[str, Any]
    folder: Path | None = None


def versions() -> dict[str, str]:
    return {"scatter": scatter.__version__} | {name: version(name) for name in _LIBRARIES}


def save_run(run: Run, folder: Path) -> None:
    with h5py.File(folder / "result.h5", "w") as file:
        file.attrs["format_version"] = FORMAT_VERSION
        file.attrs["seed"] = str(run.recipe["simulation"]["seed"])
        for name, value in (("summary", run.summary), ("recipe", run.recipe), ("versions", versions())):
            file.create_dataset(name, data=np.array([json.dumps(value).encode()]), fletcher32=True)
        for name, array in run.arrays.items():
            stored = np.char.encode(array, "utf-8") if array.dtype.kind == "U" else array
            # The checksum turns a damaged block into an error, where it would be a wrong number.
            file.create_dataset(name, data=stored, fletcher32=bool(array.size))
    write_json(folder / "summary.json", run.summary)
    (folder / "trajectory.xyz").write_text(_frames(run.arrays), encoding="utf-8")


def load_run(folder: str | Path) -> Run:
    """The run that was saved in `folder`."""
    path = Path(folder) / "result.h5"
    if not path.is_file():
        raise InputError(
            f"{folder} has no result.h5. Name a folder that `scatter run` wrote, not a sweep's or a study's."
        )
    arrays: dict[str, np.ndarray] = {}

    def collect(name: str, item: object) -> None:
        if isinstance(item, h5py.Dataset):
            arrays[name] = np.char.decode(item[()], "utf-8") if item.dtype.kind == "S" else item[()]

    try:
        with h5py.File(path, "r") as file:
            check_version(int(file.attrs["format_version"]), path)
            file.visititems(collect)
        summary, recipe, _ = (json.loads(arrays.pop(name)[0]) for name in ("summary", "recipe", "versions"))
    except InputError:
        raise
    except (OSError, KeyError, ValueError, RuntimeError, TypeError):
        raise damaged(path) from None
    return Run(summary, arrays, recipe, Path(folder))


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
