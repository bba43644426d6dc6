"""The kinds of trajectory by name, with the properties that the rest of the program asks about."""

from dataclasses import KW_ONLY, dataclass


@dataclass(frozen=True)
class TrajectoryKind:
    """One row of the table of trajectories.

    Attributes:
        name: What recipes, the command line and stored results call it.
        label: What figures and reports call it.
        builder: The function that turns a `trajectories.trajectory.Launch` into a `Trajectory`, as "module:name".
            It is imported only when a trajectory is made, so that reading a recipe stays quick.
        rigid: Whether molecules keep their shape and orientation.
        straight: Whether every nucleus keeps its velocity.
        thermal: Whether it holds only for slow collisions, in which the nuclei turn before electronic levels cross.
        follows_electrons: Whether the electrons' state drives the nuclei.
        recorded: Whether it is read from a file, so that its energy and impact parameter cannot be varied.
        potential: What figures call the energy that drives it, if there is one.
        intervals: About how many interpolation intervals its integrals take.
    """

    name: str
    label: str
    builder: str
    _: KW_ONLY
    rigid: bool = False
    straight: bool = False
    thermal: bool = False
    follows_electrons: bool = False
    recorded: bool = False
    potential: str = "potential"
    intervals: int = 30


_PRESCRIBED, _EHRENFEST = "scatter.trajectories.prescribed", "scatter.trajectories.ehrenfest.dynamics"
# fmt: off
_ROWS = (
    STRAIGHT := TrajectoryKind("straight", "straight", f"{_PRESCRIBED}:launch_straight",
                               rigid=True, straight=True, intervals=22),
    LENNARD_JONES := TrajectoryKind("lennard-jones", "Lennard-Jones", f"{_PRESCRIBED}:launch_lennard_jones",
                                    rigid=True, thermal=True, potential="Lennard-Jones potential", intervals=18),
    EHRENFEST := TrajectoryKind("ehrenfest", "Ehrenfest", f"{_EHRENFEST}:launch_ehrenfest",
                                follows_electrons=True, potential="change of ⟨H⟩"),
    FILE := TrajectoryKind("file", "file", f"{_PRESCRIBED}:launch_recorded", recorded=True),
)
# fmt: on

#: Every kind of trajectory by its name.
TRAJECTORIES = {row.name: row for row in _ROWS}
