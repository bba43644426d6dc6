"""How many steps the exact solvers take, and how long they take on dense matrices."""

from dataclasses import dataclass

from scatter.numerics import timings

#: Counts of steps are those measured at this error, and scale by each method's order.
_USUAL_ERROR = 1e-7
_ADAMS_ORDER, _MAGNUS_ORDER = 12, 4
#: Adams steps for each radian of the fastest phase, and for following H itself across a panel.
ADAMS_STEPS_PER_RADIAN = 0.75
_ADAMS_STEPS_PER_PANEL = 25
_MAGNUS_STEPS_PER_PANEL = 15
#: Finding the subspace that a state can reach, and moving a panel into it, in Magnus steps.
_REDUCTION = 0.3


@dataclass(frozen=True)
class Flight:
    """An evolution to `error` across `panels` panels, in which the fastest phase turns by `radians`.

    That is the duration times the range of H's diagonal.
    """

    radians: float
    panels: int
    error: float

    @property
    def adams_steps(self) -> float:
        usual = ADAMS_STEPS_PER_RADIAN * self.radians + _ADAMS_STEPS_PER_PANEL * self.panels
        return usual * (_USUAL_ERROR / self.error) ** (1 / _ADAMS_ORDER)

    def matrix_free_seconds(self, size: int, hamiltonian: float) -> float:
        """Adams steps on `size` amplitudes, if making H and applying it twice takes `hamiltonian` seconds."""
        return self.adams_steps * (timings.INTERPRETED_STEP + _own_work(size) + hamiltonian)

    def dense_seconds(self, size: int) -> float:
        """Adams steps on dense matrices of that dimension."""
        return self.adams_steps * dense_step_seconds(size) + self.panels * timings.DENSE_PANEL_ENTRY * size**2

    def magnus_seconds(self, size: int) -> float:
        """Magnus steps on dense matrices of that dimension, if H changes slowly."""
        steps = _MAGNUS_STEPS_PER_PANEL * (_USUAL_ERROR / self.error) ** (1 / _MAGNUS_ORDER)
        return self.panels * (steps + _REDUCTION) * timings.magnus_step(size)


def _own_work(size: int) -> float:
    return timings.ADAMS_STEP + timings.ADAMS_AMPLITUDE * size


def dense_step_seconds(size: int) -> float:
    """One Adams step on dense matrices of that dimension."""
    return _own_work(size) + timings.DENSE_STEP_ENTRY * size**2
