"""A basis' functions for one element, looked up by name and checked."""

from __future__ import annotations

import warnings
from pathlib import Path

from pyscf import gto

from scatter.errors import InputError
from scatter.recipes.basis import Basis


def basis_shells(basis: Basis, symbol: str) -> list:
    """An element's functions in PySCF's internal form."""
    shells = basis.shells(symbol)
    if shells is not None:
        return shells
    unknown = InputError(
        f"PySCF has no basis named {basis.name!r} for {symbol}. Check the spelling (sto-3g, 6-31g, cc-pvdz, "
        "aug-cc-pvdz), or give a basis file."
    )
    # PySCF would read a file of that name, with a parser that evaluates its text.
    if Path(basis.name).is_file():
        raise unknown
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            shells = gto.basis.load(basis.name, symbol)
        except Exception:  # PySCF's lookup fails in many ways, all of which mean the same.
            raise unknown from None
        try:
            core_potential = bool(gto.basis.load_ecp(basis.name, symbol))
        except Exception:
            core_potential = False
    if core_potential or any(mark in basis.name for mark in ("gth", "ecp", "bfd", "-pp")):
        raise InputError(
            f"{basis.name} is made for a core potential on {symbol}, and scatter has none. Choose an "
            "all-electron basis, with frozen_core if need be."
        )
    return shells
