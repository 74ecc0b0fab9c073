"""Draw docs/images/forecast.png: four parts of a generated catalogue, with the last year held out.

python -m benchmarks.readme_picture
"""

from pathlib import Path

from gluonts_renewal import RenewalEstimator
from gluonts_renewal.data.synthetic import spare_parts
from gluonts_renewal.evaluation.backtest import training_data
from gluonts_renewal.report.fans import fan_charts
from gluonts_renewal.tables.options import ReadOptions
from gluonts_renewal.tables.reading import read_catalogue

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "forecast.png"
HORIZON = 12
TITLES = {
    "filter-1080": "Replaced every four months",
    "valve-1770": "Fails in winter",
    "pump-1452": "Sold in packs of six",
    "relay-1948": "Launched recently",
}


def main():
    catalogue = read_catalogue(spare_parts(1000, 60), ReadOptions())
    predictor = RenewalEstimator(HORIZON, seed=0).train(training_data(catalogue, HORIZON))
    by_id = {entry["item_id"]: entry for entry in catalogue}
    shown = [{**by_id[item_id], "item_id": title} for item_id, title in TITLES.items()]
    forecasts = predictor.predict(training_data(shown, HORIZON), num_samples=20_000)
    PICTURE.parent.mkdir(exist_ok=True)
    fan_charts(shown, list(forecasts)).savefig(PICTURE, dpi=130)


if __name__ == "__main__":
    main()
