import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scatter.errors import InputError
from scatter.recipes.readers import xyz
from scatter.recipes.readers.geometry import read_geometry
from scatter.recipes.readers.xyz import load_path, parse_frames
from scatter.recipes.units import convert

POSITIONS = [[0, 0, -0.125], [0.001, 0, 1.475]]


@pytest.mark.parametrize(
    "text",
    [
        "2\nlithium hydride\nLi 0 0 -0.125\nH 0.001 0 1.475\n",
        "2\n\nLi 0 0 -0.125\nH 0.001 0 1.475",
        "2\nLi 0 0 -0.125\nH 0.001 0 1.475",
        "Li 0 0 -0.125\nH 0.001 0 1.475",
        "\n 2 \n\n\nLI\t0\t0\t−0.125\n\nh\t1.0D-3\t0\t1.475\n\n",
        "2\n7\n3 0 0 -0.125 0.4\n1 0.001 0 1.475 -0.4\n",
        "2\n10 10 10 90 90 90\nLi1 0 0 -0,125\nH2 0,001 0 1,475\n",
        "2;;;\n;;;\nLi;0;0;-0,125\nH;0,001;0;1,475\n",
        "Li,0,0,-0.125\nH, 0.001, 0, 1.475\n",
        "2\nProperties=id:I:1:species:S:1:pos:R:3\n1 Li 0 0 -0.125\n2 H 0.001 0 1.475\n",
    ],
)
def test_forms_of_one_geometry(text):
    (frame,) = parse_frames(text)
    assert frame.labels == ("Li", "H")
    np.testing.assert_allclose(convert(np.array(frame.positions), "angstrom"), POSITIONS, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("3\n\nH 0 0 0\nH 0 0 1", "should have 3 atoms, and has 2"),
        ("1\n\nH 0 0 0\nH 0 0 1", "line 4: Expected a frame's number"),
        ("H 0 0 nan", "line 1: 'nan' is not a finite"),
        ("H 0 0 1+1", "not a finite"),
        ("H 0 0", "then x, y and z"),
        ("Xx 0 0 0", "not a known atom"),
        ("H,0,0,0,74", "decimal marks"),
        ("H 0 0 1e30", "Check the units"),
        ("H 0 0 0\n" * 201, "limit is 100"),
        ("1\n\nH 0 0 0\n" * 2, "has several"),
    ],
)
def test_refusals(tmp_path, text, cause):
    (tmp_path / "a.xyz").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_geometry(tmp_path / "a.xyz")


def test_a_path_as_ase_writes_it(tmp_path):
    from ase import Atoms
    from ase.io.extxyz import write_xyz

    positions = np.array([np.add(POSITIONS, step) for step in range(6)])
    with (tmp_path / "a.xyz").open("w") as file:
        for step, frame in enumerate(positions):
            write_xyz(file, Atoms("LiH", frame, momenta=np.ones((2, 3)), cell=[9] * 3, info={"time_au": step / 4}))
    path = load_path(tmp_path / "a.xyz")
    assert (path.symbols, path.times) == (("Li", "H"), (0, 0.25, 0.5, 0.75, 1, 1.25))
    np.testing.assert_allclose(convert(np.array(path.positions), "angstrom"), positions, atol=1e-12)


@pytest.mark.parametrize(
    ("last", "cause"),
    [
        ("", "needs 6"),
        ("1\ntime_au=4\nH 0 0 0\n", "Frame 6 is not later"),
        ("1\n\nH 0 0 0\n", "frame 6: .* no time_au"),
        ("1\ntime_au=5\nHe 0 0 0\n", "frame 6: The atoms differ"),
        ("1\ntime_au=5\nH 0 0 0\n" * 3, "more than 7 frames"),
    ],
)
def test_refused_paths(tmp_path, monkeypatch, last, cause):
    monkeypatch.setattr(xyz, "MAX_FRAMES", 7)
    (tmp_path / "a.xyz").write_text("".join(f"1\ntime_au={time}\nH 0 0 0\n" for time in range(5)) + last)
    with pytest.raises(InputError, match=cause):
        load_path(tmp_path / "a.xyz")


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(
    st.lists(st.tuples(*[st.floats(-100, 100)] * 3), min_size=1, max_size=4),
    st.sampled_from([" ", "\t", "  ", ";"]),
    st.sampled_from(".,"),
    st.sampled_from(["", "{}\n", "{}\n\n", "{}\na comment\n"]),
)
def test_written_coordinates_read_back(positions, separator, decimal_mark, header):
    rows = [separator.join(["C", *map(repr, row)]).replace(".", decimal_mark) for row in positions]
    (frame,) = parse_frames(header.format(len(rows)) + "\n".join(rows))
    np.testing.assert_allclose(convert(np.array(frame.positions), "angstrom"), positions, atol=1e-12)
