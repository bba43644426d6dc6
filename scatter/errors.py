"""The two ways in which scatter refuses to give a number, and its warning."""


class InputError(ValueError):
    """The request cannot be met as written. The message names the cause and the remedy."""


class ComputationError(RuntimeError):
    """The request was valid, but its computation failed. The message names the cause and the remedy."""


class AccuracyWarning(UserWarning):
    """A result was given, but it may be less accurate than it seems. The message says why."""


class TooClose(InputError):
    """Nuclei pass so near each other that the integrals would be infinite, or swamped by round-off."""


class NearlyDependent(TooClose):
    """The two fragments' orbitals are so alike at some geometry that round-off would swamp their difference."""
