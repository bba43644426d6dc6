"""Exporting a finished sweep's cross sections for a database."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from scatter.collision import validity
from scatter.errors import InputError
from scatter.jobs.sweep.stored import stored_sweep
from scatter.recipes.readers.text import choice, located
from scatter.recipes.recipe import starts_in_ground_state
from scatter.recipes.schema import FragmentTable
from scatter.recipes.trajectories import TRAJECTORIES
from scatter.reports.databases import adf01, collisiondb, kronos
from scatter.reports.databases.tables import LETTERS, Partner, Tables
from scatter.storage.files import staged
from scatter.storage.folders import visiting
from scatter.storage.records.quality import Quality, grade_of

FORMATS = {"collisiondb": collisiondb.files, "adf01": adf01.files, "kronos": kronos.files}
#: The files that an earlier export in each format may have left.
_EARLIER = {"collisiondb": "[0-9][0-9][0-9]-*-to-*.txt"}


def export_sweep(folder: Path, format_name: str, out: Path | None = None, unreliable: bool = False) -> list[Path]:
    """Write a sweep's cross sections in a database's format, and return the files.

    Args:
        folder: What `scatter sweep` wrote.
        format_name: One of `FORMATS`.
        out: Where to write. By default it is `export/FORMAT` inside the folder.
        unreliable: Whether to keep the rows of that quality.
    """
    with located("--format"):
        name = choice(format_name, tuple(FORMATS))
    with visiting(folder):
        recipe, summary = stored_sweep(folder)
        stored: Mapping[str, Any] = summary
        tables = [stored.get(f"{prefix}cross_sections", []) for prefix in ("", "process_", "shell_")]
        left_out = [row for rows in tables for row in rows if not _is_kept(row, unreliable)]
        totals, processes, shells = ([row for row in rows if _is_kept(row, unreliable)] for rows in tables)
        labels, kind = summary["initial"].split(" + "), TRAJECTORIES[summary["trajectory"]]
        partners = _partner(recipe.projectile, labels[0]), _partner(recipe.target, labels[-1])
        texts = dict(FORMATS[name](Tables(*partners, totals, processes, shells, left_out, kind.label)))
        if not texts:
            remedy = (
                "Give --unreliable to export the rows of that quality." if left_out else "Sweep at higher energies."
            )
            raise InputError(f"The sweep in {folder} has no cross section that can be exported. {remedy}")
        target = out or folder / "export" / name
        with staged(target) as draft:
            for file, text in texts.items():
                (draft / file).write_text(text, encoding="utf-8")
        # A reaction that is now left out must not outlive its rows.
        for path in target.glob(_EARLIER[name]) if name in _EARLIER and out is None else ():
            if path.name not in texts:
                path.unlink()
    if left_out:
        validity.warn(f"{len(left_out)} unreliable row(s) were left out. Give --unreliable to keep them.")
    return [target / file for file in texts]


def _is_kept(row: Mapping[str, Any], unreliable: bool) -> bool:
    return unreliable or grade_of(row).quality is not Quality.UNRELIABLE


def _partner(given: FragmentTable, label: str) -> Partner:
    """Describe a fragment's initial state, from its name or else from its `label` in the summary, such as `H(2p)`."""
    if starts_in_ground_state(given):
        return Partner(given.species)
    if named := given.species.excitation:
        return Partner(given.species, True, named.n, named.momentum)
    if found := re.search(r"\((?:n=(\d+)|(\d+)([a-z]))\)$", label):
        return Partner(given.species, True, int(found[1] or found[2]), LETTERS.index(found[3]) if found[3] else None)
    return Partner(given.species, True)
