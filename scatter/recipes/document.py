"""A recipe before its values are read: TOML or JSON to dotted keys, and overrides on top of them."""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from scatter.errors import InputError
from scatter.recipes.readers.text import integer, located, plain, read_text, shown, suggestion
from scatter.recipes.schema import (
    MOTION_KEYS,
    SPEED_KEYS,
    Collision,
    FragmentTable,
    LennardJones,
    Simulation,
    Sweep,
    method_errors,
)

FORMAT_VERSION = 1
FRAGMENTS = ("projectile", "target")

_TABLES = {
    **dict.fromkeys(FRAGMENTS, (*FragmentTable.model_fields, "charge", "spin")),
    "collision": tuple(Collision.model_fields),
    "lennard_jones": tuple(LennardJones.model_fields),
    "simulation": tuple(Simulation.model_fields),
    "sweep": tuple(Sweep.model_fields),
}
_TOP_LEVEL = ("format_version", "name", "description", "basis", "qubits", "electrons", "basis_level")
_KEYS = (*_TOP_LEVEL, *(f"{table}.{key}" for table, keys in _TABLES.items() for key in keys))
# The one key that is itself a table. Its entries may be given and overridden one at a time.
_ERRORS = "simulation.errors"
# The keys that an override of each key replaces.
_REPLACES = {
    "simulation.error": [_ERRORS],
    "basis": [f"{fragment}.basis" for fragment in FRAGMENTS],
    **{f"{fragment}.species": [f"{fragment}.charge", f"{fragment}.spin"] for fragment in FRAGMENTS},
    **{f"collision.{key}": [f"collision.{other}" for other in SPEED_KEYS] for key in SPEED_KEYS},
    "collision.path": [f"collision.{key}" for key in ("trajectory", *MOTION_KEYS)],
    "lennard_jones.sigma": ["lennard_jones.r_m"],
    "lennard_jones.r_m": ["lennard_jones.sigma"],
}
_TYPOGRAPHY = str.maketrans("“”„«»‘’−–\u00a0\u202f\u3000", '"""""\'\'--   ', "\u200b")


def read_document(path: Path) -> dict[str, Any]:
    """Read a recipe file: TOML, or JSON as the folders of results store it. The content decides which."""
    text = read_text(path)
    is_json = text.lstrip().startswith("{") or (path.suffix.lower() == ".json" and "=" not in text)
    return _read_json(text, path) if is_json else _read_toml(text, path)


def _read_json(text: str, path: Path) -> dict[str, Any]:
    def table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if repeated := [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]:
            raise ValueError(f"The key {shown(repeated[0])} is given twice")
        return dict(pairs)

    for attempt in (text, text.translate(_TYPOGRAPHY)):
        try:
            document = json.loads(attempt, object_pairs_hook=table)
            break
        except (ValueError, RecursionError) as error:
            cause = str(error)
    else:
        raise InputError(f"{path} is not valid JSON. {cause}. Correct it, or write the recipe as TOML.")
    # A folder's job.json and summary.json, and a basis level's record, hold their recipe under this key.
    recipe = document.get("recipe", document) if isinstance(document, dict) else document
    if not isinstance(recipe, dict):
        raise InputError(f'{path} holds no recipe. Write one object, such as {{"projectile": "H+", "target": "H"}}.')
    return recipe


def _read_toml(text: str, path: Path) -> dict[str, Any]:
    """Read TOML, forgiving the quotes, dashes and spaces that a word processor puts in."""
    for attempt in (text, text.translate(_TYPOGRAPHY)):
        try:
            return tomllib.loads(attempt)
        except (ValueError, RecursionError) as error:
            cause = str(error)
    place = re.search(r"at line (\d+)", cause)
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    if "twice" in cause or "overwrite" in cause:
        remedy = "Give each key and table once."
    elif "\\" in line:
        remedy = "Write paths with forward slashes."
    else:
        remedy = 'Write key = value, with text and quantities in quotes: energy = "1 keV/u".'
    raise InputError(f"{path} is not valid TOML. {cause}: {shown(line.strip())}. {remedy}")


def _canonical(key: object) -> str:
    return re.sub("[- ]", "_", plain(str(key)).lower()).replace("center_", "centre_")


def _unknown_key(key: str) -> InputError:
    table, _, leaf = key.rpartition(".")
    known = _TABLES.get(table, (*_TOP_LEVEL, *_TABLES))
    if table and table not in _TABLES:
        return InputError(
            f"Unknown table {shown(table)}.{suggestion(table, _TABLES)} The tables are {', '.join(_TABLES)}."
        )
    homes = [f"under [{name}] (as a flag, --set {name}.{leaf}=...)" for name, keys in _TABLES.items() if leaf in keys]
    if leaf in _TOP_LEVEL:
        homes.insert(0, "above the first table")
    if homes:
        return InputError(f"The key {shown(key)} is in the wrong place. Put {leaf} {' or '.join(homes)}.")
    hint = suggestion(leaf, known) or suggestion(key, _KEYS)
    return InputError(f"Unknown key {shown(key)}.{hint} The keys here are {', '.join(known)}.")


def _dotted(document: Mapping[Any, Any]) -> Iterator[tuple[str, Any]]:
    for written, value in document.items():
        key = _canonical(written)
        if isinstance(value, Mapping) and key not in _KEYS and (value or key in _TABLES):
            yield from ((f"{key}.{_canonical(inner)}", entry) for inner, entry in value.items())
        elif key in FRAGMENTS:
            yield f"{key}.species", value
        elif key in _TABLES and value is not None:
            raise InputError(f"{key} is a table. Write [{key}] on a line, and its keys below it.")
        else:
            yield key, value


def _find_file(key: str, value: object, folder: Path) -> object:
    """Return a `Path` if the value names a file, and else the value. No species or basis has a dot or a slash."""
    leaf = key.rpartition(".")[2]
    if leaf not in ("species", "basis", "path"):
        return value
    if isinstance(value, str) and (leaf == "path" or re.search(r"[./\\]", value)) and "\n" not in value:
        value = Path(re.sub("^~(?=/)", lambda _: str(Path.home()), value.strip().replace("\\", "/")))
    return folder / value if isinstance(value, Path) else value


def flatten(document: Mapping[Any, Any], folder: Path) -> dict[str, Any]:
    """Known dotted keys and their values, with files found from `folder`. `None` counts as not given."""
    # The version comes first: a newer recipe's unknown keys are not spelling mistakes.
    for key, value in document.items():
        if _canonical(key) == "format_version" and value is not None:
            with located("format_version"):
                if (version := integer(value, minimum=1)) > FORMAT_VERSION:
                    raise InputError(
                        f"This recipe has version {version}, which is newer than this scatter reads "
                        f"({FORMAT_VERSION}). Upgrade scatter."
                    )
    entries: dict[str, Any] = {}
    for key, value in _dotted(document):
        if value is None or key == "format_version":
            continue
        if key == _ERRORS or key.startswith(f"{_ERRORS}."):
            with located(_ERRORS):
                given = value if key == _ERRORS else {key.removeprefix(f"{_ERRORS}."): value}
                entries[_ERRORS] = entries.get(_ERRORS, {}) | method_errors(given)
            continue
        if key not in _KEYS:
            raise _unknown_key(key)
        if key in entries:
            raise InputError(f"{key} is given twice, in two spellings. Remove one.")
        entries[key] = _find_file(key, value, folder)
    return entries


def overridden(entries: dict[str, Any], overrides: Mapping[str, object]) -> dict[str, Any]:
    """Return the `entries`, with the `overrides` in place of the keys that they repeat or contradict."""
    changes = flatten(overrides, Path())
    stale = {other for key in changes for other in _REPLACES.get(key, ())}
    if str(changes.get("collision.trajectory", "file")).strip().lower() != "file":
        stale |= {"collision.path", "collision.time_step"}
    kept = {key: value for key, value in entries.items() if key not in stale}
    if _ERRORS in changes:
        changes[_ERRORS] = kept.get(_ERRORS, {}) | changes[_ERRORS]
    return kept | changes


def nested(entries: dict[str, Any]) -> dict[str, Any]:
    """Turn dotted keys back into nested tables."""
    document: dict[str, Any] = {table: {} for table in _TABLES}
    for key, value in entries.items():
        table, _, leaf = key.rpartition(".")
        (document[table] if table else document)[leaf] = value
    return document
