"""A program written against release 0.1.0, which every later release must run unchanged.

It uses each public name, argument, documented import, command, flag, route and output column, and
nothing private. So it also runs against an installed wheel: copy this folder and ../model/saved
side by side, and run pytest on the copy. Never edit these files. Add new ones for a new release.
"""

import sys
from importlib.metadata import entry_points

import numpy as np
import pandas as pd
import pytest

MONTHS = pd.date_range("2022-01-01", periods=24, freq="MS")
DEMAND = {"bolt": [4] * 24, "pump": [0, 6] * 12, "seal": [0, 0, 3] * 8}


@pytest.fixture
def sales():
    """Croston's method forecasts these items at 4, 3 and 1 a month."""
    return pd.DataFrame(
        {
            "item_id": np.repeat(list(DEMAND), 24),
            "timestamp": np.tile(MONTHS, 3),
            "target": np.concatenate(list(DEMAND.values())),
        }
    )


@pytest.fixture
def entries():
    start = pd.Period("2022-01", "M")
    return [
        {"item_id": name, "start": start, "target": np.array(target, dtype=float)}
        for name, target in DEMAND.items()
    ]


@pytest.fixture
def order_lines():
    """An order of 2 every 12 hours for 20 days, from 06:00 on the first."""
    times = pd.date_range("2024-03-01 06:00", periods=40, freq="12h")
    return pd.DataFrame({"item_id": "valve", "timestamp": times, "quantity": 2})


@pytest.fixture
def renewal(tmp_path, monkeypatch, capsys, sales):
    """Run the installed command in a folder that holds sales.csv, and return its output."""
    (script,) = set(entry_points(group="console_scripts", name="gluonts-renewal"))
    monkeypatch.chdir(tmp_path)
    sales.to_csv("sales.csv", index=False)

    def renewal(line, *arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["gluonts-renewal", *line.split(), *arguments])
        with pytest.raises(SystemExit) as stop:
            script.load()()
        printed = capsys.readouterr()
        assert (stop.value.code or 0) == status, printed.err
        return printed.err if status else printed.out

    return renewal
