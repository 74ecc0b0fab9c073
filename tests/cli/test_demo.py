import pandas as pd
from matplotlib.image import imread
from typer.testing import CliRunner

from gluonts_renewal.cli.app import app


def test_the_demo_beats_its_baselines_and_says_where_its_files_are(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = CliRunner().invoke(app, ["demo"], catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    assert result.stdout.split()[0] == "default"
    written = sorted(path.relative_to(tmp_path) for path in (tmp_path / "demo-output").iterdir())
    assert len(written) == 4
    assert all(str(path) in result.stdout for path in written)
    forecast = pd.read_csv("demo-output/demo-forecast.csv")
    assert len(forecast) == 500 * 6
    assert forecast["timestamp"][0] == "2026-01-01"
    assert imread("demo-output/demo-plot.png").std() > 0.05
