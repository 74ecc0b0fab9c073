"""Charts of the demand classes and of a backtest."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.figure import Figure

from gluonts_renewal.evaluation.backtest import Backtest
from gluonts_renewal.evaluation.calibration import EDGES, NUM_BINS
from gluonts_renewal.evaluation.classes import CLASSES, CV2_CUTOFF, INTERVAL_CUTOFF, Profile
from gluonts_renewal.evaluation.service import curve_targets, service_achieved
from gluonts_renewal.report.style import COLOURS, INK, new_figure, percent, shared_legend

_MARKERS = "osD^v"


def class_chart(profile: Profile) -> Figure:
    figure, (axes,) = new_figure(6, 3.8)
    dot_size = np.clip(6000 / len(profile.items), 2, 24)
    for name, colour in zip(CLASSES[:4], reversed(COLOURS[:4]), strict=True):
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
    axes.axvline(INTERVAL_CUTOFF, color=INK, linewidth=0.8, linestyle="--")
    axes.axhline(CV2_CUTOFF, color=INK, linewidth=0.8, linestyle="--")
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
    figure, panels = new_figure(9, 3.2, columns=2)
    titles = {"periods": "Single periods", "totals": "Totals over the horizon"}
    for axes, (of, title) in zip(panels, titles.items(), strict=True):
        axes.axhline(1 / NUM_BINS, color=INK, linewidth=0.8, linestyle="--")
        for name in names:
            shares, colour = result.scores[name].pit(of), _style(result, name)["color"]
            axes.stairs(shares, EDGES, baseline=None, color=colour, linewidth=1.8, label=name)
        axes.set(title=title, xlabel="Where demand fell in the forecast distribution", xlim=(0, 1))
        axes.set_ylim(0, max(2 / NUM_BINS, axes.get_ylim()[1]))
        axes.xaxis.set_major_formatter(percent)
        axes.yaxis.set_major_formatter(percent)
    panels[0].set_ylabel("Share of outcomes")
    shared_legend(figure, panels[0])
    return figure


def service_chart(result: Backtest) -> Figure:
    figure, panels = new_figure(9, 3.6, columns=2)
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
        axes.set(title=title, xlabel="Mean stock on hand, units per item")
        axes.set_xlim(left=0)
        axes.set_ylim(top=min(axes.get_ylim()[1], 1.01))
        axes.yaxis.set_major_formatter(percent)
        axes.grid(color="#eceff2")
    shared_legend(figure, panels[0])
    return figure


def _style(result: Backtest, name: str) -> dict:
    index = list(result.scores).index(name)
    return {"color": COLOURS[index % len(COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}
