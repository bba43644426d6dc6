"""Everything that outside scripts may rely on, as JSON.

Each entry is a path and a value, so that an addition is a new path, and a removal or a change is a path that differs.
"""

import dataclasses
import inspect

import typer.main
from pydantic import BaseModel

import scatter
import scatter.costs

COLLISION = {
    "projectile": "H+",
    "target": "H",
    "basis": "sto-3g",
    "collision": {"energy": "5 keV/u", "impact_parameter": "2 bohr", "separation": "12 bohr"},
    "simulation": {"methods": "exact,qdrift,dyson,product2", "error": 0.05},
    "sweep": {"energies": "5 keV/u", "tolerance": 0.1},
}


def _plain(default):
    return repr(default) if isinstance(default, str | int | float | tuple | None) else "an object"


def _signature(path, function):
    """Each argument's position, if it can be given by position, and its default."""
    found = {}
    for index, (name, each) in enumerate(inspect.signature(function).parameters.items()):
        if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
            found[f"{path}({name}) position"] = index
        optional = each.default is not each.empty or each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        found[f"{path}({name})"] = _plain(each.default) if optional else "required"
    return found


def _class(path, cls):
    found = {f"{path} is a {base.__name__}": True for base in cls.__mro__[1:-1] if base.__module__ == "builtins"}
    if issubclass(cls, BaseModel):
        found |= {f"{path}.{name}": "attribute" for name in cls.model_fields}
    elif not issubclass(cls, BaseException):
        found |= _signature(path, cls)
    if dataclasses.is_dataclass(cls):
        found |= {f"{path}.{each.name}": "attribute" for each in dataclasses.fields(cls) if each.name[0] != "_"}
    ours = {name for base in cls.__mro__ if base.__module__.startswith("scatter") for name in vars(base)}
    for name in ours - set(dir(BaseModel)):
        if name == "__call__" or not name.startswith("_"):
            if inspect.isroutine(member := getattr(cls, name, None)) and callable(member):
                found |= {f"{path}.{name}": "method"} | _signature(f"{path}.{name}", member)
            else:
                found[f"{path}.{name}"] = "attribute"
    return found


def names():
    found = {}
    for module in (scatter, scatter.costs):
        for name in module.__all__:
            path, value = f"{module.__name__}.{name}", getattr(module, name)
            if inspect.isclass(value):
                found |= {path: "class"} | _class(path, value)
            else:
                found |= {path: "function"} | _signature(path, value)
    return found


def commands(app):
    group, found = typer.main.get_command(app), {}
    for path, command in {"scatter": group, **group.commands}.items():
        found[path] = "command"
        for each in command.params:
            for flag in each.opts:
                switch = getattr(each, "is_flag", False)
                found[f"{path} {flag}"] = "required" if each.required else "switch" if switch else "takes a value"
    return found


def recipe_keys():
    """Each key of each table, with its default."""
    found = {}
    for table, value in scatter.load_recipe({"projectile": "H+", "target": "H"}):
        if isinstance(value, BaseModel):
            found |= {f"{table}.{key}": _plain(default) for key, default in value}
        else:
            found[table] = "text"
    return found


def keys(path, value):
    """The path of every key at any depth. The items of a list share theirs."""
    if isinstance(value, dict):
        return {
            key: True for name, inner in value.items() for key in (f"{path}.{name}", *keys(f"{path}.{name}", inner))
        }
    if isinstance(value, list):
        return {key: True for inner in value for key in keys(f"{path}[]", inner)}
    return {}


def summary_keys(folder):
    swept = scatter.load_recipe(COLLISION, {"simulation.methods": "exact"})
    run, sweep = scatter.run(COLLISION, folder / "run"), scatter.sweep(swept, folder / "sweep", workers=1)
    return keys("run", run.summary) | keys("sweep", sweep.summary) | {f"array {name}": True for name in run.arrays}


def study_keys(summary):
    return keys("study", summary)
