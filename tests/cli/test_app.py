import subprocess
import sys
from importlib.metadata import version

import pytest
from typer.testing import CliRunner

from gluonts_renewal.cli.app import app

COMMANDS = ["demo", "forecast", "backtest", "profile", "stock", "train", "serve"]


def test_help_lists_every_command_and_imports_nothing_heavy():
    script = "from gluonts_renewal.cli.app import main; main()"
    result = subprocess.run(
        [sys.executable, "-X", "importtime", "-c", script, "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"mxnet", "pandas", "numpy", "gluonts"}
    assert all(command in result.stdout for command in COMMANDS)


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help(command):
    result = CliRunner().invoke(app, [command, "--help"])
    assert result.exit_code == 0
    assert "Usage" in result.stdout


def test_the_version_is_that_of_the_package():
    assert CliRunner().invoke(app, ["--version"]).stdout.strip() == version("gluonts-renewal")
