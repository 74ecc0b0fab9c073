"""The report: one HTML page with no script, that loads nothing from anywhere."""

from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from gluonts.dataset import DataEntry
from gluonts.model import Predictor

from gluonts_renewal.errors import import_extra
from gluonts_renewal.evaluation.backtest import Backtest, BacktestPlan
from gluonts_renewal.evaluation.classes import profile_demand
from gluonts_renewal.evaluation.windows import cut
from gluonts_renewal.files import atomic_path
from gluonts_renewal.planning.lead_times import describe_lead_times
from gluonts_renewal.report.spelling import spell_figure, spell_quantity, spell_share
from gluonts_renewal.tables.catalogue import Catalogue

_NUM_FANS = 8
_RECENT_HORIZONS = 4


def require_report() -> None:
    """Name the missing extra before the work is done, and not after."""
    import_extra("matplotlib", "report")
    import_extra("jinja2", "report")


def write_forecast_report(
    path: Path,
    catalogue: Catalogue,
    predictor: Predictor,
    name: str,
    plan: BacktestPlan,
    ranking: Backtest | str,
) -> None:
    """Report on a forecast. ``ranking`` is the model's backtest, or why there is none."""
    judged = (
        {"untested": ranking} if isinstance(ranking, str) else _judged(catalogue, ranking, None)
    )
    shown = most_demanded(catalogue.entries, plan.horizon, _NUM_FANS)
    fans = _fans(shown, shown, predictor, plan)
    _write(path, catalogue, plan, kind="forecast", shown_model=name, fans=fans, **judged)


def write_backtest_report(
    path: Path, catalogue: Catalogue, result: Backtest, lead_times: np.ndarray | None = None
) -> None:
    """Report on a backtest. The fans are the best model's, from the last origin."""
    plan, best = result.plan, result.table()["model"][0]
    predictor = result.predictors[best]
    offset = plan.horizon + predictor.lead_time
    old_enough = [entry for entry in catalogue if len(entry["target"]) > offset]
    shown = most_demanded(old_enough, plan.horizon, _NUM_FANS)
    fans = _fans(shown, [cut(entry, offset, offset) for entry in shown], predictor, plan)
    judged = _judged(catalogue, result, lead_times)
    _write(path, catalogue, plan, kind="backtest", shown_model=best, fans=fans, **judged)


def most_demanded(entries: Sequence[DataEntry], horizon: int, count: int) -> list[DataEntry]:
    recent = [np.nansum(entry["target"][-_RECENT_HORIZONS * horizon :]) for entry in entries]
    return [entries[index] for index in np.argsort(np.negative(recent), kind="stable")[:count]]


def _fans(
    entries: list[DataEntry], inputs: list[DataEntry], predictor: Predictor, plan: BacktestPlan
) -> list[dict[str, Any]]:
    from gluonts_renewal.report import charts

    forecasts: Any = predictor.predict(inputs, num_samples=plan.num_samples, seed=plan.seed)
    fans = []
    for entry, forecast in zip(entries, forecasts, strict=True):
        total = forecast.lead_time_demand(plan.horizon)
        fans.append(
            {
                "item": entry["item_id"],
                "chart": charts.as_data_url(charts.fan_chart(entry, forecast)),
                "mean": float(total.mean),
                "high": float(total.quantile(0.95)) if forecast.num_samples > 1 else None,
            }
        )
    return fans


def _judged(catalogue: Catalogue, result: Backtest, lead_times: np.ndarray | None) -> dict:
    from gluonts_renewal.report import charts

    table = result.table()
    with_paths = table.dropna(subset="calibration")["model"].tolist()
    if lead_times is None:
        lead_times = np.array([result.plan.common_lead_time])
    judged = {
        "ranking": table.to_dict("records"),
        "left_out": result.notices(),
        "lead_times": describe_lead_times(lead_times, catalogue.calendar),
    }
    if with_paths:
        judged["calibration"] = charts.as_data_url(charts.calibration_chart(result, with_paths[:4]))
    if table["stock"].notna().any():
        judged["service"] = charts.as_data_url(charts.service_chart(result))
    return judged


def _write(path: Path, catalogue: Catalogue, plan: BacktestPlan, **content: Any) -> None:
    import jinja2

    from gluonts_renewal.report import charts

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["figure"] = spell_figure
    environment.filters["percent"] = spell_share
    environment.filters["quantity"] = spell_quantity
    template = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    profile = profile_demand(catalogue)
    page = environment.from_string(template).render(
        catalogue=catalogue,
        plan=plan,
        count=catalogue.calendar.count,
        recent=_RECENT_HORIZONS * plan.horizon,
        profile=profile,
        classes=charts.as_data_url(charts.class_chart(profile)),
        **content,
    )
    with atomic_path(path) as scratch:
        scratch.write_text(page, encoding="utf-8")
