"""One molecule's geometry from a file. The content decides the format: XYZ, MOL or SDF, PDB, or a Z-matrix."""

from pathlib import Path

from scatter.errors import InputError
from scatter.recipes.readers.molfile import is_molfile, parse_molfile
from scatter.recipes.readers.pdb import is_pdb, parse_pdb
from scatter.recipes.readers.text import located, read_text
from scatter.recipes.readers.xyz import Geometry, parse_xyz
from scatter.recipes.readers.zmatrix import parse_zmatrix

_NOT_READ = (".cif", ".cjson", ".cml", ".gro", ".json", ".mol2", ".pdbqt", ".smi", ".xml")


def read_geometry(path: Path) -> Geometry:
    """Read the one geometry in a file. Whatever the format says of the charge and the spin is in its `comment`."""
    text = read_text(path)
    with located(str(path)):
        if path.suffix.lower() in _NOT_READ:
            raise InputError(f"{path.suffix} files are not read. Save the molecule as XYZ, SDF, MOL or PDB.")
        if is_molfile(text):
            return parse_molfile(text, path.name)
        if is_pdb(text):
            return parse_pdb(text, path.name)
        return parse_zmatrix(text) or parse_xyz(text, path.name)
