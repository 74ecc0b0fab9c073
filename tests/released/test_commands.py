import re
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

SCORES = """model tail total wql rmse p50_loss p90_loss mape smape rmsse_paper rmsse_m5 calibration
    total_calibration service_level fill_rate stock"""


def table(printed):
    return pd.read_csv(StringIO(printed))


def test_help_version_and_exit_statuses(renewal):
    commands = {"demo", "forecast", "backtest", "profile", "stock", "train", "serve"}
    assert commands <= set(re.findall("[a-z]+", renewal("--help"))) and renewal("forecast -h")
    assert re.match(r"\d+\.\d+", renewal("--version"))
    assert "absent.csv" in renewal("forecast absent.csv --horizon 1 --model SBA", status=1)
    renewal("forecast sales.csv --horizon soon", status=2)


@pytest.mark.parametrize(
    ("model", "bolt"),
    [("Croston", 4), ("SBA", 3.8), ("TSB", 4), ("SMA", 4), ("Resampled", 4), ("Zeros", 0)],
)
def test_forecast(renewal, model, bolt):
    forecast = table(renewal(f"forecast sales.csv --horizon 2 --model {model}"))
    assert list(forecast) == ["item_id", "timestamp", "mean", "0.5", "0.8", "0.9", "0.95"]
    assert forecast.iloc[1].tolist() == ["bolt", "2024-02-01", *[pytest.approx(bolt)] * 5]


def test_a_config_file_and_a_saved_model(renewal):
    Path("model.json").write_text('{"preset": "Static G-Po", "prediction_length": 2, "epochs": 1}')
    sampling = "--seed 3 --paths 2000 --quantiles 0.5,0.9"
    renewal(f"forecast sales.csv --config model.json --save model {sampling} -o first.parquet")
    renewal(f"forecast sales.csv --load model {sampling} --output later.tsv.gz")
    first, later = pd.read_parquet("first.parquet"), pd.read_csv("later.tsv.gz", sep="\t")
    np.testing.assert_allclose(first["mean"], [4, 4, 3, 3, 1, 1], rtol=0.1)
    np.testing.assert_array_equal(first["0.9"], later["0.9"])
    levels = table(renewal("stock sales.csv --load model --lead-time 1"))
    np.testing.assert_allclose(levels["expected_demand"], [8, 6, 2], rtol=0.1)


def test_the_reading_flags(renewal, sales):
    sales = sales.assign(shop="Zoë", price="2,5", brand="own", weight=1)
    sales["timestamp"] = sales["timestamp"].dt.strftime("%d/%m/%Y")
    text = sales.set_axis(list("abcdefg"), axis=1).to_csv(sep=";", index=False, lineterminator="\n")
    Path("export.csv").write_bytes(f"Sales\n{text}".encode("cp1252"))
    Path("ahead.csv").write_text("b;e\n01/01/2024;2,5\n")
    flags = """--item-column d --item-column a --date-column b --quantity-column c --layout long
        --freq M --start 2022-01-01 --end 2023-12-31 --gaps missing --blanks zero --returns net
        --date-format %d/%m/%Y --decimal , --separator ; --encoding cp1252 --header-row 2
        --covariate e --category f --attribute g --future ahead.csv"""
    forecast = table(renewal(f"forecast export.csv --horizon 1 --model Croston {flags}"))
    assert forecast[["d", "a", "mean"]].to_numpy().tolist()[1] == ["Zoë", "pump", 3]


def test_a_log_of_orders_in_a_time_zone(renewal, order_lines):
    order_lines["timestamp"] = order_lines["timestamp"].dt.tz_localize("UTC")
    order_lines.to_csv("orders.csv", index=False)
    Path("quick.json").write_text('{"epochs": 1, "num_batches_per_epoch": 2}')
    line = "forecast orders.csv --freq D --timezone Europe/Paris --horizon 1 --config quick.json"
    forecast = table(renewal(f"{line} --model continuous"))
    assert forecast["timestamp"].tolist() == ["2024-03-21"] and forecast["mean"][0] > 0


def test_workbooks(renewal):
    calamine = pytest.importorskip("python_calamine", reason="needs the excel extra")
    book = pytest.importorskip("xlsxwriter").Workbook("wide.xlsx")
    sheet = book.add_worksheet("Demand")
    sheet.write_row(0, 0, ["Part no", "JAN24", "FEB24", "MAR24", "APR24"])
    sheet.write_row(1, 0, ["007", 0, 6, 0, 6])
    book.close()
    renewal("forecast wide.xlsx --sheet Demand --layout wide --horizon 1 --model SMA -o out.xlsx")
    rows = calamine.CalamineWorkbook.from_path("out.xlsx").get_sheet_by_index(0).to_python()
    assert (rows[1][0], rows[1][2]) == ("007", 3)


@pytest.mark.parametrize("goal", ["--service-level", "--fill-rate"])
def test_backtest(renewal, goal):
    Path("model.json").write_text('{"alpha": 0.2}')
    printed = renewal(
        "backtest sales.csv --horizon 6 --windows 2 --step 3 --model Zeros --model Croston "
        f"--config model.json --seed 1 --paths 9 --lead-time 1 --review-period 2 {goal} 0.9 "
        "--output scores.csv"
    )
    scores = pd.read_csv("scores.csv")
    assert "Croston" in printed and set(SCORES.split()) <= set(scores)
    assert scores["model"].tolist() == ["Croston", "Zeros"]
    np.testing.assert_allclose(scores["rmse"], np.sqrt([11 / 3, 37 / 3]), rtol=1e-3)


@pytest.mark.parametrize("goal", ["--service-level", "--fill-rate"])
def test_stock(renewal, sales, goal):
    sales.assign(wait=2, shelf=5, coming=4).to_csv("stock.csv", index=False)
    Path("model.json").write_text('{"context_length": 12}')
    renewal(
        f"stock stock.csv --lead-time wait --review-period 2 {goal} 0.99 --on-hand shelf "
        "--on-order coming --model Resampled --config model.json --seed 1 --paths 50 -o levels.csv"
    )
    bolt = pd.read_csv("levels.csv").iloc[0]
    expected = {"item_id": "bolt", "lead_time": 2, "expected_demand": 16, "order_up_to": 16}
    expected |= {"on_hand": 5, "on_order": 4, "order_quantity": 7}
    assert bolt[list(expected)].to_dict() == expected


def test_profile(renewal):
    assert "Intermittent" in renewal("profile sales.csv --freq M --output classes.csv")
    expected = {"item_id": "pump", "demand_class": "intermittent", "periods": 24, "demands": 12}
    expected |= {"total": 72, "mean_interval": 2, "mean_size": 6, "size_cv2": 0}
    assert pd.read_csv("classes.csv").iloc[1][list(expected)].to_dict() == expected


@pytest.mark.parametrize("command", ["forecast", "backtest"])
def test_reports(renewal, sales, command):
    pytest.importorskip("jinja2", reason="needs the report extra")
    pytest.importorskip("matplotlib", reason="needs the report extra")
    sales[sales["item_id"] == "pump"].to_csv("pump.csv", index=False)
    renewal(f"{command} pump.csv --horizon 2 --model SBA --report page.html")
    page = Path("page.html").read_text(encoding="utf-8")
    assert "pump" in page and "SBA" in page and "<img" in page


def test_demo(renewal):
    renewal("demo --output shown")
    sales, forecast = (pd.read_csv(f"shown/demo-{name}.csv") for name in ("sales", "forecast"))
    assert set(forecast["item_id"]) == set(sales["item_id"])
    assert 0.5 < forecast["mean"].mean() / sales["target"].mean() < 2
