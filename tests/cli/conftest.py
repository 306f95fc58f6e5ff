import sys

import pytest

from gp_tail.cli.app import main


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs gp-tail, and returns its exit status, its output and its errors."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["gp-tail", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run
