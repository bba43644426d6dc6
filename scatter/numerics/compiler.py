"""How kernels are compiled, and kept on disk.

Numba keys its cache on a kernel's own file, though the machine code also holds the kernels and constants that it
takes from other files. So each kernel's name in the cache carries a digest of all those files too.
"""

import ast
import hashlib
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from importlib.util import cache_from_source, resolve_name
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numba
import numpy as np

_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}}
_DIGEST_LENGTH = 12


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` to run without the GIL, cached on disk if its source can be read and a folder written."""
    try:
        # Numba names a cache file after this. A new name also spares it an old index, whose types may be gone.
        function.__qualname__ += f"_{source_digest(function.__module__)}"
        return numba.njit(cache=True, **_OPTIONS)(function)
    except (OSError, RuntimeError):
        return numba.njit(**_OPTIONS)(function)


def kept_arrays(module: str, name: str, compute: Callable[[], Sequence[np.ndarray]]) -> tuple[np.ndarray, ...]:
    """Return arrays that follow from a `module`'s source alone, from beside its bytecode if they were kept there."""
    source = Path(sys.modules[module].__file__ or "")
    digest = hashlib.sha256(source.read_bytes()).hexdigest()[:_DIGEST_LENGTH]
    path = Path(cache_from_source(str(source))).with_name(f"{source.stem}.{name}_{digest}.npz")
    with suppress(OSError, ValueError, EOFError, BadZipFile), np.load(path) as stored:
        return tuple(stored.values())
    arrays = tuple(compute())
    with suppress(OSError):
        path.parent.mkdir(exist_ok=True)
        draft = path.with_name(f"{os.getpid()}-{path.name}")
        np.savez(draft, *arrays)
        draft.replace(path)
    return arrays


@cache
def source_digest(module: str) -> str:
    """A digest of the source of `module`, and of every file of its package that its kernels can depend on."""
    reached: set[tuple[str, str | None]] = set()
    waiting: list[tuple[str, str | None]] = [(module, None)]
    while waiting:
        if (place := waiting.pop()) not in reached:
            reached.add(place)
            waiting += _needs(*place)
    sources = (_outline(name).source for name in sorted({name for name, _ in reached}))
    return hashlib.sha256(b"\0".join(sources)).hexdigest()[:_DIGEST_LENGTH]


class _Outline(NamedTuple):
    """A module's `source`, and the names that its top level defines, imports and uses.

    Attributes:
        definitions: The words in each of its functions and classes.
        imports: For each name that it imports from its own package, the module and the name there.
        roots: The words in what may reach compiled code unasked: decorated functions, and constants' statements.
    """

    source: bytes
    definitions: dict[str, set[str]]
    imports: dict[str, tuple[str, str]]
    roots: set[str]


@cache
def _outline(module: str) -> _Outline:
    loaded, package = sys.modules.get(module), module.partition(".")[0]
    outline = _Outline(Path(getattr(loaded, "__file__", None) or "").read_bytes(), {}, {}, set())
    lines = outline.source.decode().split("\n")
    for node in ast.parse(outline.source).body:
        decorators = node.decorator_list if isinstance(node, ast.FunctionDef) else []
        first = decorators[0].lineno if decorators else node.lineno
        words = set(re.findall(r"\w+", " ".join(lines[first - 1 : node.end_lineno])))
        if isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), getattr(loaded, "__package__", None))
            if origin.partition(".")[0] == package:
                outline.imports.update({each.asname or each.name: (origin, each.name) for each in node.names})
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            outline.definitions[node.name] = words
            outline.roots.update(words if decorators else ())
        else:
            outline.roots.update(words)
    return outline


def _needs(module: str, name: str | None) -> Iterator[tuple[str, str | None]]:
    """Yield the (module, name) pairs to which one name of a module refers. None stands for the module's roots."""
    outline = _outline(module)
    yield module, None
    if name in outline.imports:
        origin, original = outline.imports[name]
        if (whole := f"{origin}.{original}") in sys.modules:
            yield from ((whole, each) for each in (None, *_outline(whole).definitions, *_outline(whole).imports))
        else:
            yield origin, original
    words = outline.roots if name is None else outline.definitions.get(name, set())
    yield from ((module, word) for word in words if word in outline.definitions or word in outline.imports)
