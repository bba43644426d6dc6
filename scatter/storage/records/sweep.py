"""The shape of a sweep's summary.json. docs/reference/formats.md says what each key holds."""

from typing import Annotated, Literal, NotRequired

from pydantic import AfterValidator
from typing_extensions import TypedDict

from scatter.electronic.states.channels import FinalChannel
from scatter.storage.records.shared import FragmentRecord

_PLACE = "energy_kev_per_u", "orientation", "impact_parameter"
_NORMS = tuple(f"{norm}_{frame}" for frame in ("lab", "interaction", "coulomb") for norm in ("l1", "linf"))


def _with_point_columns(row: dict[str, float]) -> dict[str, float]:
    # A point whose route needs no Pauli coefficients has no norms at all.
    needed = (*_PLACE, *_NORMS) if any(name in row for name in _NORMS) else _PLACE
    if missing := [name for name in needed if name not in row]:
        raise ValueError(f"it has no {missing[0]}")
    return row


#: A row of another observable, by the names of its columns.
Row = dict[str, float | str | None]
#: A row of points.csv. Its further columns are named after the channels and the methods.
PointRow = Annotated[dict[str, float], AfterValidator(_with_point_columns)]


class _Values(TypedDict):
    energy_kev_per_u: float
    sigma_cm2: float
    error_cm2: float
    #: Only where two bases of a convergence series or more were compared.
    basis_error_cm2: NotRequired[float]
    uncertainty_cm2: NotRequired[float]
    quality: NotRequired[Literal["good", "rough", "unreliable"]]
    reason: NotRequired[str]


class CrossSection(_Values):
    """A row of a table of cross sections."""

    channel: Annotated[str, AfterValidator(FinalChannel.parse)]


class ProcessCrossSection(_Values):
    """A row of the table of the processes that experiments count."""

    channel: str


class ShellCrossSection(CrossSection):
    """A row of the table by n and l. With no `l` it is a whole shell, and with no `n` all that lies higher."""

    fragment: str
    n: int | None
    l: int | None  # noqa: E741


class LevelRecord(TypedDict):
    """One basis of an automatic sweep at one energy. It has `converged` if the series met its tolerance there.

    Its `recipe` repeats it alone, with every function written out.
    """

    energy_kev_per_u: float
    rung: int
    projectile: FragmentRecord
    target: FragmentRecord
    qubits: int
    converged: bool
    cross_sections: list[CrossSection]
    recipe: dict[str, object]


class Published(TypedDict):
    channel: str
    source: str
    energy_kev_per_u: float
    sigma_cm2: float
    uncertainty_cm2: NotRequired[float]


class FailedPoint(TypedDict):
    energy_kev_per_u: float
    orientation: int
    impact_parameter: float
    reason: str
    total_spin: NotRequired[int]


class Tables(TypedDict):
    """The tables of the observables. The first three have the totals, the pairs of final states, and n and l."""

    cross_sections: list[CrossSection]
    state_cross_sections: list[CrossSection]
    shell_cross_sections: NotRequired[list[ShellCrossSection]]
    process_cross_sections: NotRequired[list[ProcessCrossSection]]
    stopping: NotRequired[list[Row]]
    transport: NotRequired[list[Row]]
    deflection: NotRequired[list[Row]]
    gas: NotRequired[list[Row]]


class SpinTables(Tables):
    """The cross sections of one total spin, and its `weight` in their average."""

    total_spin: str
    weight: float


class EnergyRow(TypedDict):
    """An energy as it was typed, with its own settings and the model of its results."""

    energy_kev_per_u: float
    energy: str
    tolerance: float
    orientations: int
    time_limit: float | None
    model: dict[str, object]
    #: The model of the other kind of electrons, whose difference is part of the uncertainty of each transfer.
    compared_with: NotRequired[dict[str, object]]


class SweepSummary(Tables):
    published: list[Published]
    #: For each `energy_kev_per_u`, the `label` "bound" and each method's gates.
    total_gates: list[dict[str, float | str]]
    points: list[PointRow]
    failures: list[FailedPoint]
    spins: NotRequired[list[SpinTables]]
    format_version: int
    name: str
    initial: str
    projectile: FragmentRecord
    target: FragmentRecord
    trajectory: str
    method: str
    frame: str
    diamond_error: float
    tolerance: float
    orientations: int
    energies: NotRequired[list[EnergyRow]]
    #: One cross section's price on a quantum computer.
    price: NotRequired[dict[str, object] | None]
    computed: int
    resumed: int
    warnings: list[str]
    versions: NotRequired[dict[str, str]]
    ladder: NotRequired[list[LevelRecord]]
