"""The report of `stock`: what to order first, and the catalogue's service against its stock."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gluonts_renewal.evaluation.metrics import ratio
from gluonts_renewal.planning.plan import StockPlan
from gluonts_renewal.planning.stock import StockResult
from gluonts_renewal.report.rendering import write_page
from gluonts_renewal.report.style import BLUE, COLOURS, GREY, as_data_url, new_figure, percent
from gluonts_renewal.tables.catalogue import Catalogue

_MOST_ROWS = 25
_LABELLED = (0.5, 0.8, 0.9, 0.95, 0.99)


def write_stock_report(
    path: Path, catalogue: Catalogue, plan: StockPlan, result: StockResult
) -> None:
    """Write the page, from a result that has its curve."""
    items = _before_and_after(catalogue, plan, result)
    has_orders, priced = plan.on_hand is not None, plan.policy.unit_cost is not None
    if has_orders:
        listed = items[items["order"] > 0].sort_values("gain", ascending=False, kind="stable")
    else:
        listed = items.sort_values("level", ascending=False, kind="stable")
    totals = items.sum(numeric_only=True)
    fill_rates = ratio(totals[["met_before", "met"]].to_numpy(), totals["demand"])
    measure = "value" if priced else "stock"
    chart = service_curve(result.curve, measure, totals[measure], fill_rates[1], has_orders)
    write_page(
        path,
        "stock.html",
        catalogue=catalogue,
        result=result,
        has_orders=has_orders,
        priced=priced,
        costed=plan.policy.goal == "cost",
        count=len(listed),
        rows=listed.head(_MOST_ROWS).to_dict("records"),
        totals=totals,
        fill_rates=fill_rates,
        curve=as_data_url(chart) if totals["demand"] else None,
    )


def service_curve(
    curve: pd.DataFrame, measure: str, stock: float, fill_rate: float, has_orders: bool
) -> Figure:
    """``curve``'s fill rate against its column ``measure``, and where the plan stands."""
    figure, (axes,) = new_figure(9, 3.8)
    met = pd.Series(ratio(curve["met"].to_numpy(), curve["demand"].to_numpy()), curve.index)
    axes.plot(
        curve[measure], met, "o-", color=BLUE, markersize=3, label="one service level for all"
    )
    apart, last = 0.04 * np.ptp(curve[measure].to_numpy()), -np.inf
    for level in _LABELLED:
        if curve[measure][level] - last > apart:
            last = curve[measure][level]
            axes.annotate(
                f"{level:.0%}", (last, met[level]), (4, -12), textcoords="offset points", color=BLUE
            )
    if has_orders:
        axes.plot(curve[measure][0], met[0], "s", color=GREY, markersize=7, label="no order")
    label = "these orders" if has_orders else "these levels"
    axes.plot(stock, fill_rate, "D", color=COLOURS[1], markersize=8, label=label)
    unit = "at unit cost" if measure == "value" else "in units"
    axes.set(xlabel=f"Stock left at a period's end, {unit}", ylabel="Demand met from the shelf")
    axes.set_xlim(left=0)
    axes.set_ylim(top=min(axes.get_ylim()[1], 1.02))
    axes.xaxis.set_major_formatter("{x:,.10g}")
    axes.yaxis.set_major_formatter(percent)
    axes.grid(color="#eceff2")
    axes.legend(loc="lower right", frameon=False)
    return figure


def _before_and_after(catalogue: Catalogue, plan: StockPlan, result: StockResult) -> pd.DataFrame:
    """Each item with and without its order. Those whose stock is not known are left out."""
    steps, own = result.steps.groupby("row"), result.table.reset_index(drop=True)
    before, after = steps.first(), steps.last()
    prices, demand = plan.terms(catalogue).unit_cost, after["cycle_demand"]
    items = pd.DataFrame(
        {
            "name": [entry["item_id"] for entry in catalogue],
            "level": own["order_up_to"],
            "expected": own["expected_demand"],
            "on_hand": own.get("on_hand", 0.0),
            "on_order": own.get("on_order", 0.0),
            "order": after["order_quantity"],
            "spend": after["order_quantity"] * prices,
            "risk_before": before["stockout_probability"],
            "risk": after["stockout_probability"],
            "demand": demand,
            "met_before": demand * before["expected_fill_rate"],
            "met": demand * after["expected_fill_rate"],
            "stock": after["expected_stock_left"],
            "value": after["expected_stock_left"] * prices,
            "cost_before": before["expected_cost"],
            "cost": after["expected_cost"],
        }
    )
    saved, more_met = items["cost_before"] - items["cost"], items["met"] - items["met_before"]
    items["gain"] = saved if plan.policy.goal == "cost" else more_met
    return items.dropna(subset=["on_hand", "level"])
