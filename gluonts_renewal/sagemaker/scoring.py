"""The test channel's scores, in the files and log lines of ``gluonts.shell``."""

import json
import logging
import math
import warnings
from pathlib import Path

import pandas as pd
from gluonts.dataset import DataEntry
from gluonts.model import Predictor

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.evaluation.evaluators import RenewalEvaluator
from gluonts_renewal.evaluation.windows import hold_out
from gluonts_renewal.files import atomic_path
from gluonts_renewal.sagemaker.channels import Channel
from gluonts_renewal.tables import shut_days
from gluonts_renewal.tables.formats.writing import write_table

logger = logging.getLogger(__name__)

TOTALS_FILE, ITEMS_FILE = "agg_metrics.json", "item_metrics.csv"
_TEST_PATHS = 100  # As in the stock shell, so that scores compare.


def score(
    predictor: Predictor, test: Channel, quantiles: list[float], folder: Path, host: str
) -> None:
    """Forecast each item's last horizon from what was known before it."""
    held_out = predictor.lead_time + predictor.prediction_length
    pairs = [
        (split.known, entry)
        for part in test.parts()
        for split, entry in zip(hold_out(part, held_out), part, strict=True)
    ]
    scored = [(history, entry) for history, entry in pairs if history is not None]
    if not scored:
        raise RenewalError(f"No item of the test channel is longer than the {held_out} held out.")
    if short := len(pairs) - len(scored):
        logger.warning("%d of %d test items are too short to score.", short, len(pairs))
    histories, entries = zip(*scored, strict=True)
    forecasts = shut_days.predict(predictor, histories, num_samples=_TEST_PATHS)
    with warnings.catch_warnings():
        # GluonTS's percentage errors divide by the zeros of intermittent demand.
        warnings.simplefilter("ignore")
        evaluator = RenewalEvaluator(quantiles, num_workers=0)
        totals, items = evaluator(map(_actuals, entries), forecasts)
    for name, value in totals.items():
        logger.info("#test_score (%s, %s): %s", host, name, value)
    finite = {name: float(x) if math.isfinite(x) else None for name, x in totals.items()}
    with atomic_path(folder / TOTALS_FILE) as file:
        file.write_text(json.dumps(finite, indent=2), encoding="utf-8")
    write_table(items, folder / ITEMS_FILE)


def _actuals(entry: DataEntry) -> pd.DataFrame:
    demand = shut_days.demand_of(entry)
    return pd.DataFrame(demand, index=pd.period_range(entry["start"], periods=len(demand)))
