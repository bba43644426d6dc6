"""The row by which any method is tuned: its own in the table of methods, or a new one for a user's method."""

from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any

from scatter.errors import InputError
from scatter.methods.catalogue import METHODS, NamedMethod, Request, Tuning, simulated_names
from scatter.methods.method import Method, is_ours
from scatter.palette import GREY

#: The settings that tuning chooses. Two methods that differ only in these are the same algorithm.
_TUNED = {"steps", "error", "shots", "seed", "angle"}


@dataclass(frozen=True)
class GivenMethod(NamedMethod):
    """A row that makes copies of its `template`, with the steps that are asked for."""

    template: Any = field(default=None, kw_only=True, hash=False)

    def build(self, request: Request) -> Method:
        """Copy the template. Each number of steps gets a seed of its own, so that runs err independently."""
        changes: dict[str, Any] = {"steps": request.steps}
        if "seed" in _settings(self.template):
            changes["seed"] = self.template.seed + request.seed + request.steps
        if is_ours(self.template) and "error" in _settings(self.template):
            changes["error"] = None
        return replace(self.template, **changes)


def row_of(method: object, label: str | None = None) -> NamedMethod:
    """Return the row of a method, or of its name. A user's method is called by its `label`, or else by its class."""
    if isinstance(method, str):
        # A method that chooses its own steps is surveyed through its circuit, so it needs a price.
        names = [name for name in simulated_names() if METHODS[name].pricing or METHODS[name].tuning is not Tuning.OWN]
        if method.lower() not in names:
            reason = ", since it has neither steps to tune nor a count of gates" * (method.lower() in METHODS)
            raise InputError(f"{method!r} is not a method that can be ranked{reason}. Choose from {', '.join(names)}.")
        return METHODS[method.lower()]
    if not isinstance(method, Method):
        raise InputError(
            f"{method!r} is not a method. Give a name, such as 'dyson', or a method with its settings, such as "
            "MyMethod(steps=1). To name yours, put all the methods in one dictionary: {'mine': ..., 'dyson': 'dyson'}."
        )
    if is_ours(method) and (rows := [name for name in simulated_names() if _is_built_by(method, METHODS[name])]):
        return row_of(rows[0])
    name = label or type(method).__name__
    if "steps" not in _settings(method):
        raise InputError(f"{name} has no steps to tune. Make it a dataclass with a field called steps.")
    if name in METHODS:
        raise InputError(f"{name!r} is the name of one of scatter's methods. Give yours another.")
    return GivenMethod(name, name, GREY, tuning=Tuning.DOUBLING, template=method)


def _settings(method: object) -> set[str]:
    return {each.name for each in fields(method)} if is_dataclass(method) else set()


def _is_built_by(method: Method, row: NamedMethod) -> bool:
    built = row.build(Request())
    # A method that names no model takes Pauli strings one by one.
    return type(built) is type(method) and all(
        getattr(built, name) == ("lcu" if name == "model" and not getattr(method, name) else getattr(method, name))
        for name in _settings(method) - _TUNED
    )
