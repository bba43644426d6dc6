import pytest

from scatter.errors import InputError
from scatter.recipes.readers import text
from scatter.recipes.readers.text import integer, number, read_text


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    content = "b = 1.5 Å\n\nspecies = He²\n"
    (tmp_path / "f").write_bytes(content.replace("\n", line_end).encode(encoding))
    assert read_text(tmp_path / "f") == content


def test_a_windows_byte_leaves_the_rest_of_a_utf8_file_alone(tmp_path):
    (tmp_path / "f").write_bytes("1 Å # caf".encode() + b"\xe9")
    assert read_text(tmp_path / "f") == "1 Å # café"


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b" \n", "empty"), (b"PK\3\4\0\0 an archive", "not a text file"), (b"x" * 101, "limit")],
)
def test_unusable_files(tmp_path, monkeypatch, content, cause):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 100)
    (tmp_path / "f").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "f")


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="no file"):
        read_text(tmp_path / "f")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


@pytest.mark.parametrize(
    ("typed", "value"),
    [("1,5", 1.5), ("0,125", 0.125), ("−2", -2), ("1.0D-3", 1e-3), (".5", 0.5), ("2×10⁻³", 2e-3), (3, 3)],
)
def test_numbers(typed, value):
    assert number(typed) == value


@pytest.mark.parametrize("typed", ["1,000", "10³", "nan", "1e999", "1+1", "1_0", True, float("inf"), 10**400, []])
def test_refused_numbers(typed):
    with pytest.raises(InputError):
        number(typed)


def test_integers():
    assert integer("1e6") == integer(1e6) == 1_000_000
    assert integer(str(2**64 + 1)) == 2**64 + 1
    with pytest.raises(InputError, match="whole"):
        integer(2.5)
