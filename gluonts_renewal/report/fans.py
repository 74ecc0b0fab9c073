"""Fan charts: recent demand as bars, and the forecast as bands."""

from collections.abc import Mapping, Sequence

import numpy as np
from gluonts.model import SampleForecast
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gluonts_renewal.report.style import GREY, INK, new_figure, shared_legend
from gluonts_renewal.tables.periods import Calendar
from gluonts_renewal.tables.shut_days import demand_of

_BANDS = {0.99: "#dbeaf7", 0.95: "#a9cdec", 0.8: "#67a6d9"}


def fan_chart(entry: Mapping, forecast: SampleForecast, calendar: Calendar) -> Figure:
    figure, (axes,) = new_figure(4.5, 2.2)
    _draw_fan(axes, entry, forecast, calendar)
    shared_legend(figure, axes, fontsize=7)
    return figure


def fan_charts(entries: Sequence[Mapping], forecasts: Sequence[SampleForecast]) -> Figure:
    """An even number of GluonTS entries in one picture, each under its id."""
    rows = len(entries) // 2
    figure, panels = new_figure(11, 0.4 + 2.1 * rows, rows, columns=2)
    for axes, entry, forecast in zip(panels, entries, forecasts, strict=True):
        _draw_fan(axes, entry, forecast, Calendar(entry["start"].freqstr))
        axes.set_title(entry["item_id"], loc="left", fontsize=10, parse_math=False)
    shared_legend(figure, panels[0])
    return figure


def _draw_fan(axes: Axes, entry: Mapping, forecast: SampleForecast, calendar: Calendar) -> None:
    """The entry may run on past the forecast's start, with demand that was held out."""
    start, horizon = entry["start"].ordinal, forecast.prediction_length
    origin = (forecast.start_date.ordinal - start) // calendar.step
    first = max(origin - max(4 * horizon, 48), 0)
    # Each period is centred on the date or the number by which the table names it.
    names = calendar.timestamps(start + calendar.step * np.arange(first - 1, origin + horizon + 1))
    centres = dates.date2num(names) if calendar.has_dates else np.asarray(names, dtype=float)
    edges = (centres[:-1] + centres[1:]) / 2
    ahead = edges[-horizon - 1 :]

    if forecast.num_samples > 1:
        for quantile, colour in _BANDS.items():
            label = f"{quantile:.0%} quantile"
            axes.stairs(forecast.quantile(quantile), ahead, fill=True, color=colour, label=label)
    demand = demand_of(entry)[first : origin + horizon]
    places = centres[1 : 1 + len(demand)]
    width = np.clip(0.55 * axes.bbox.width * 0.72 / len(edges), 0.4, 5)
    axes.vlines(places, 0, np.nan_to_num(demand), color=INK, linewidth=width, label="demand")
    if (unobserved := np.isnan(demand)).any():
        axes.plot(places[unobserved], np.zeros(unobserved.sum()), "x", color=GREY, markersize=3)
    axes.stairs(forecast.mean, ahead, baseline=None, color="#d55e00", linewidth=1.6, label="mean")
    axes.axvline(ahead[0], color=GREY, linewidth=0.8, linestyle=":")

    if calendar.has_dates:
        locator = dates.AutoDateLocator(minticks=2, maxticks=6)
        axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    else:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    axes.yaxis.set_major_locator(ticker.MaxNLocator(4, integer=True))
    axes.set(xlim=(edges[0], edges[-1]), ylim=(0, None))
