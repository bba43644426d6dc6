"""Excited atoms by name: `H(2s)`, `H(n=2)`, `Na(3p)` and `He(2^3S)`."""

import re
from dataclasses import dataclass

from scatter.errors import InputError
from scatter.recipes.elements import configuration, ground_state_spin
from scatter.recipes.readers.text import shown

#: The letters of the subshells, by l. In upper case they are those of an atom's terms, by L.
LETTERS = "spdfghik"

_SHELL = r"n ?= ?(?P<n>[0-9]{1,2})"
_SUBSHELL = rf"(?:1s(?:\^?1(?=[ .]))?[ .]?)?(?P<n>[0-9]{{1,2}})(?P<letter>[{LETTERS}])(?:\^?1(?![A-Z]))?"
_TERM = rf"(?P<multiplicity>[1-9]) ?(?P<term>[{LETTERS.upper()}])"
_SPELLINGS = (_SHELL, rf"{_SUBSHELL}(?:[ ,]*\^?{_TERM})?", rf"(?P<n>[0-9]{{1,2}})(?: ?\^| ){_TERM}")
# A state follows the species in brackets or after a space, and begins as no charge or formula does.
_STATE = r"(?P<state>n ?=[^()]*|\^?[0-9][0-9 ^]*[A-Za-z][^()]*)"
_NAMES = (rf"(?P<species>.+?)\*? ?\({_STATE}\)(?P<charge>[0-9]*[+-])?", rf"(?P<species>[^ ]+?)\*? {_STATE}(?P<charge>)")
_EXAMPLES = "H(2s), H(n=2), Na(3p) or He(2^3S)"
_BY_NUMBER = "For any other state set spin, and state to the level's number among those of that spin."


@dataclass(frozen=True)
class Excitation:
    """The subshell of an atom's outermost electron: its `n`, and its l as `momentum`.

    The other electrons are in the ground state of the ion that they form. A `momentum` of None stands for the whole
    shell of a one-electron atom, in which each of the n² states is equally likely.
    """

    n: int
    momentum: int | None

    @property
    def momenta(self) -> range:
        """The values of l that the electron may have."""
        return range(self.n) if self.momentum is None else range(self.momentum, self.momentum + 1)

    def text(self, spin: int) -> str:
        """Write the state of an atom with that `spin` (2S) as it appears in the atom's name."""
        if self.momentum is None:
            return f"n={self.n}"
        letter = LETTERS[self.momentum]
        return f"{self.n}{letter}" if spin == 1 else f"{self.n}^{spin + 1}{letter.upper()}"


def split_state(text: str) -> tuple[str, str | None]:
    """Divide a name such as `He+(2p)` into the species and the text of its state, if it has one."""
    for pattern in _NAMES:
        if match := re.fullmatch(pattern, text):
            return match["species"] + (match["charge"] or ""), match["state"].strip()
    if text.endswith("*"):
        raise InputError(f"{shown(text)} does not say which excited state is meant. Name one, as in {_EXAMPLES}.")
    return text, None


def read_state(text: str, atomic_number: int, charge: int, spin: int | None) -> tuple[Excitation | None, int]:
    """Read the state of an atom or ion. `spin` is the 2S that the recipe gives apart, if it gives one.

    Returns:
        The excitation, which is None if the text names the ground state, and the atom's 2S.
    """
    excitation, named_spin = _parse(text)
    core, ground_subshell = _core(atomic_number, charge)
    if excitation.momentum is None and core:
        raise InputError(f"Only an atom with one electron has degenerate shells. Name a subshell, as in {_EXAMPLES}.")
    if None not in (spin, named_spin) and spin != named_spin:
        raise InputError(f"The state {text} has 2S = {named_spin}, but the spin key says {spin}. Remove the key.")
    subshell = excitation.n, excitation.momenta[-1]
    if core.get(subshell) == 4 * subshell[1] + 2:
        lowest = Excitation(*ground_subshell).text(1)
        raise InputError(f"The subshell {excitation.text(1)} is full. The outermost electron is in {lowest} or above.")
    # Two electrons in one s orbital can only form a singlet.
    spins = (0,) if subshell in core else (0, 2) if ground_state_spin(atomic_number, charge + 1) else (1,)
    spin = named_spin if spin is None else spin
    if spin is None and len(spins) == 1:
        spin = spins[0]
    if spin is None or spin not in spins:
        cause = "may be a singlet or a triplet" if spin is None else f"cannot have the multiplicity {spin + 1}"
        raise InputError(f"The state {text} {cause}. Write {' or '.join(map(excitation.text, spins))}.")
    is_ground = subshell == ground_subshell and spin == ground_state_spin(atomic_number, charge)
    return None if is_ground else excitation, spin


def _parse(text: str) -> tuple[Excitation, int | None]:
    """Return the subshell that the `text` names, and 2S if it has a term symbol."""
    match = next(filter(None, (re.fullmatch(pattern, text) for pattern in _SPELLINGS)), None)
    if match is None:
        raise InputError(
            f"Cannot read the state {shown(text)}. Give the outermost electron's subshell in lower case, or its n and "
            f"the term without J, as in {_EXAMPLES}. {_BY_NUMBER}"
        )
    parts = match.groupdict()
    momenta = {LETTERS.index(letter.lower()) for letter in (parts.get("letter"), parts.get("term")) if letter}
    if len(momenta) > 1:
        raise InputError(f"The subshell and the term of {shown(text)} differ in angular momentum. Correct one.")
    n, momentum = int(parts["n"]), next(iter(momenta), None)
    if n <= (momentum or 0):
        raise InputError(f"There is no state {shown(text)}. The least n is l + 1, as in 1s, 2p and 3d.")
    return Excitation(n, momentum), int(parts["multiplicity"]) - 1 if parts.get("multiplicity") else None


def _core(atomic_number: int, charge: int) -> tuple[dict[tuple[int, int], int], tuple[int, int]]:
    """Return the configuration of all electrons but the outermost, and that electron's subshell in the ground state.

    A subshell names one term only if those electrons fill their subshells, or leave one s electron over.
    """
    if not 0 <= charge < atomic_number:
        raise InputError("Only neutral atoms and positive ions that have electrons take a named state. Remove it.")
    core, whole = configuration(atomic_number, charge + 1), configuration(atomic_number, charge)
    changed = [subshell for subshell in whole | core if whole.get(subshell) != core.get(subshell)]
    open_momenta = [momentum for (_, momentum), count in core.items() if count < 4 * momentum + 2]
    if len(changed) > 1 or open_momenta not in ([], [0]):
        raise InputError(
            "A state can be named only if the atom's other electrons form closed shells, with at most one s electron "
            f"over, as in hydrogen, helium and sodium. {_BY_NUMBER}"
        )
    return core, changed[0]
