"""The charts. Each is a figure of its own, which leaves pyplot and its settings alone."""

import base64
import io
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from gluonts.model import SampleForecast
from matplotlib import dates, rc_context, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gluonts_renewal.evaluation.backtest import Backtest
from gluonts_renewal.evaluation.calibration import EDGES, NUM_BINS
from gluonts_renewal.evaluation.classes import CLASSES, CV2_CUTOFF, INTERVAL_CUTOFF, Profile
from gluonts_renewal.evaluation.service import curve_targets, service_achieved

_INK, _GREY, _BLUE = "#27313b", "#8a939c", "#0b69b3"
# Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = (_BLUE, "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", _INK)
_MARKERS = "osD^v"
_BANDS = {0.99: "#dbeaf7", 0.95: "#a9cdec", 0.8: "#67a6d9"}


def class_chart(profile: Profile) -> Figure:
    figure, (axes,) = _figure(6, 3.8)
    dot_size = np.clip(6000 / len(profile.items), 2, 24)
    for name, colour in zip(CLASSES[:4], reversed(_COLOURS[:4]), strict=True):
        items = profile.items[profile.items["demand_class"] == name]
        axes.scatter(
            items["mean_interval"],
            items["size_cv2"],
            s=dot_size,
            color=colour,
            alpha=0.5,
            linewidths=0,
            rasterized=True,  # the page stays the same size however many items there are
        )
        axes.plot([], [], "o", color=colour, label=f"{name} ({len(items):,})")
    axes.axvline(INTERVAL_CUTOFF, color=_INK, linewidth=0.8, linestyle="--")
    axes.axhline(CV2_CUTOFF, color=_INK, linewidth=0.8, linestyle="--")
    axes.set(xscale="log", xlabel="Mean periods between demands", ylabel="CV² of demand size")
    axes.set_yscale("symlog", linthresh=1)
    axes.set_xlim(0.93, max(3, 1.15 * profile.items["mean_interval"].fillna(0).max()))
    axes.set_ylim(-0.04, max(1, 1.2 * profile.items["size_cv2"].fillna(0).max()))
    axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_locator(ticker.FixedLocator([0, CV2_CUTOFF, 1, 3, 10, 30, 100, 1000]))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    figure.legend(loc="outside upper center", ncols=4, frameon=False, handletextpad=0, fontsize=9)
    return figure


def calibration_chart(result: Backtest, names: Sequence[str]) -> Figure:
    figure, panels = _figure(9, 3.2, columns=2)
    titles = {"periods": "Single periods", "totals": "Totals over the horizon"}
    for axes, (of, title) in zip(panels, titles.items(), strict=True):
        axes.axhline(1 / NUM_BINS, color=_INK, linewidth=0.8, linestyle="--")
        for name in names:
            shares, colour = result.scores[name].pit(of), _style(result, name)["color"]
            axes.stairs(shares, EDGES, baseline=None, color=colour, linewidth=1.8, label=name)
        axes.set(title=title, xlabel="Where demand fell in the forecast distribution", xlim=(0, 1))
        axes.set_ylim(0, max(2 / NUM_BINS, axes.get_ylim()[1]))
        axes.xaxis.set_major_formatter(_percent)
        axes.yaxis.set_major_formatter(_percent)
    panels[0].set_ylabel("Share of outcomes")
    _shared_legend(figure, panels[0])
    return figure


def service_chart(result: Backtest) -> Figure:
    figure, panels = _figure(9, 3.6, columns=2)
    targets = curve_targets(result.plan.policy)
    chosen = targets.index(result.plan.policy.target)
    titles = {"fill_rate": "Demand met from the shelf", "service_level": "Cycles with no shortage"}
    for name, scores in result.scores.items():
        curve = pd.DataFrame([service_achieved(scores, target) for target in targets])
        if not curve["stock"].any():
            continue
        style = _style(result, name)
        for axes, measure in zip(panels, titles, strict=True):
            axes.plot(curve["stock"], curve[measure], markersize=3, label=name, **style)
            axes.plot(curve["stock"][chosen], curve[measure][chosen], markersize=8, **style)
    for axes, title in zip(panels, titles.values(), strict=True):
        axes.set(title=title, xlabel="Mean stock on hand, units an item")
        axes.set_xlim(left=0)
        axes.set_ylim(top=min(axes.get_ylim()[1], 1.01))
        axes.yaxis.set_major_formatter(_percent)
        axes.grid(color="#eceff2")
    _shared_legend(figure, panels[0])
    return figure


def fan_chart(entry: Mapping, forecast: SampleForecast) -> Figure:
    figure, (axes,) = _figure(4.5, 2.2)
    _draw_fan(axes, entry, forecast)
    _shared_legend(figure, axes, fontsize=7)
    return figure


def fan_charts(entries: Sequence[Mapping], forecasts: Sequence[SampleForecast]) -> Figure:
    """An even number of items in one picture, each under its id."""
    rows = len(entries) // 2
    figure, panels = _figure(11, 0.4 + 2.1 * rows, rows, columns=2)
    for axes, entry, forecast in zip(panels, entries, forecasts, strict=True):
        _draw_fan(axes, entry, forecast)
        axes.set_title(entry["item_id"], loc="left", fontsize=10, parse_math=False)
    _shared_legend(figure, panels[0])
    return figure


def as_data_url(figure: Figure) -> str:
    buffer = io.BytesIO()
    # With a fixed salt and no date, the same chart is the same bytes.
    with rc_context({"svg.hashsalt": "gluonts-renewal", "svg.fonttype": "path"}):
        figure.savefig(buffer, format="svg", dpi=130, metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def _draw_fan(axes: Axes, entry: Mapping, forecast: SampleForecast) -> None:
    """Recent demand as bars, and the forecast as bands, over any demand that was held out."""
    start, horizon = entry["start"], forecast.prediction_length
    origin = (forecast.start_date.ordinal - start.ordinal) // start.freq.n
    first = max(origin - max(4 * horizon, 48), 0)
    periods = pd.period_range(start + first, periods=origin - first + horizon + 1, freq=start.freq)
    edges = dates.date2num(periods.to_timestamp())
    ahead = edges[-horizon - 1 :]

    if forecast.num_samples > 1:
        for quantile, colour in _BANDS.items():
            label = f"{quantile:.0%} quantile"
            axes.stairs(forecast.quantile(quantile), ahead, fill=True, color=colour, label=label)
    demand = np.asarray(entry["target"], dtype=float)[first : origin + horizon]
    middles = (edges[:-1] + edges[1:])[: len(demand)] / 2
    width = np.clip(0.55 * axes.bbox.width * 0.72 / len(edges), 0.4, 5)
    axes.vlines(middles, 0, np.nan_to_num(demand), color=_INK, linewidth=width, label="demand")
    if (unobserved := np.isnan(demand)).any():
        axes.plot(middles[unobserved], np.zeros(unobserved.sum()), "x", color=_GREY, markersize=3)
    axes.stairs(forecast.mean, ahead, baseline=None, color="#d55e00", linewidth=1.6, label="mean")
    axes.axvline(ahead[0], color=_GREY, linewidth=0.8, linestyle=":")

    locator = dates.AutoDateLocator(minticks=2, maxticks=6)
    axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    axes.yaxis.set_major_locator(ticker.MaxNLocator(4, integer=True))
    axes.set(xlim=(edges[0], edges[-1]), ylim=(0, None))


def _figure(
    width: float, height: float, rows: int = 1, columns: int = 1
) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(width, height), layout="constrained", facecolor="white")
    panels = list(figure.subplots(rows, columns, squeeze=False).ravel())
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(_GREY)
        axes.tick_params(color=_GREY, labelcolor=_INK, labelsize=9)
    return figure, panels


def _percent(share: float, _position: float) -> str:
    return f"{100 * share:g}%"


def _style(result: Backtest, name: str) -> dict:
    index = list(result.scores).index(name)
    return {"color": _COLOURS[index % len(_COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def _shared_legend(figure: Figure, axes: Axes, fontsize: int = 10) -> None:
    handles, labels = axes.get_legend_handles_labels()
    if handles:
        figure.legend(
            handles,
            labels,
            loc="outside upper center",
            ncols=5,
            frameon=False,
            fontsize=fontsize,
            handlelength=1.2,
            columnspacing=1,
        )
