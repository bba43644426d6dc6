import sys
import warnings

import pytest

from scatter.cli import main, options


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run `scatter` in this process and in an empty folder, and give its exit status and what it printed."""
    monkeypatch.chdir(tmp_path)
    # These change the whole process, which here is the tests' own.
    monkeypatch.setattr(main, "collect_seldom", lambda: None)
    monkeypatch.setattr(options, "start_workers_early", lambda *_: None)
    monkeypatch.setattr(options, "start_drawing_early", lambda *_: None)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["scatter", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended, warnings.catch_warnings():
            main.main()
        return ended.value.code, *capsys.readouterr()

    return call
