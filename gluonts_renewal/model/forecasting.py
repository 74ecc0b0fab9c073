"""A stream of entries to a stream of forecasts, a panel at a time and on a few threads."""

import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import chain, groupby
from typing import Any

import numpy as np

from gluonts_renewal.data.checks import Entry
from gluonts_renewal.data.panel import Panel, first_given, panels
from gluonts_renewal.data.periods import later
from gluonts_renewal.data.units import from_units
from gluonts_renewal.errors import RenewalError
from gluonts_renewal.format1.model import Format1Model, Format1Sampler
from gluonts_renewal.model.forecast import OrdersForecast, RenewalForecast
from gluonts_renewal.model.keys import item_keys
from gluonts_renewal.model.limits import warn_of_other_frequency
from gluonts_renewal.model.threads import MOST_THREADS, single_threaded_blas
from gluonts_renewal.networks.fitted import Fitted
from gluonts_renewal.sampling.order_sampler import MOST_ORDERS, RunawayRate, sample_orders
from gluonts_renewal.sampling.ranked import RankedSampler
from gluonts_renewal.sampling.renewal import RenewalSampler
from gluonts_renewal.sampling.sampler import Sampler

_PATHS_IN_BLOCK = 8192  # Enough to hide Python's overhead, few enough to stay in the cache.
_ORDER_PATHS_IN_BLOCK = 2048
_CELLS_IN_PANEL = 4_000_000
_TRAINED_ON = ("feat_dynamic_real", "feat_static_cat", "feat_static_real")


def sampler_of(model: Fitted) -> Sampler:
    if isinstance(model, Format1Model):
        return Format1Sampler(model)
    return RankedSampler(model) if model.architecture.has_hazard else RenewalSampler(model)


def panels_for(
    model: Fitted, dataset: Iterable[Entry], freq: str | None, most_items: int
) -> Iterator[Panel]:
    """Stack the entries as the model was trained to see them, and warn of what it cannot use."""
    architecture, prior = model.architecture, model.prior
    # With no calendar of its own, the pretrained model takes each frequency in turn.
    runs = groupby(enumerate(dataset), _frequency if model.is_untrained else lambda _: None)
    for _, numbered in runs:
        for panel in panels(
            numbered,
            orders=architecture.is_continuous,
            freq=freq,
            memory=architecture.has_memory,
            common=prior.common_unit,
            fewest_for_packs=architecture.fewest_for_packs,
            most_items=most_items,
        ):
            _warn(model, panel, freq)
            yield replace(panel, units=prior.units_of(panel.demands, panel.units))


def _frequency(numbered: tuple[int, Any]) -> Any:
    entry = numbered[1]
    return getattr(entry.get("start"), "freq", None) if hasattr(entry, "get") else None


def _warn(model: Fitted, panel: Panel, freq: str | None) -> None:
    if model.is_untrained and any(first_given([panel], name) is not None for name in _TRAINED_ON):
        warnings.warn(
            "The pretrained model passes over covariates, categories and attributes. "
            "Train a RenewalEstimator to use them.",
            stacklevel=4,
        )
    if model.is_untrained or not model.architecture.has_head:  # Others refuse another frequency.
        for origin in {each.freq: each for each in panel.origins}.values():
            warn_of_other_frequency(freq, origin)
    if model.prior.is_blank and len(panel.demands.sizes):
        warnings.warn(
            "This model was trained on data with no demand at all, so it may forecast far "
            "too little for items that have some. Train it again on the current data.",
            stacklevel=4,
        )


@dataclass(frozen=True)
class Forecasting:
    model: Fitted
    lead_time: int
    horizon: int  # with the lead time
    num_paths: int
    seed: int

    def forecasts(
        self, dataset: Iterable[Entry], freq: str | None, num_threads: int
    ) -> Iterator[RenewalForecast]:
        # What a head knows of each period ahead takes about as much room as 100 paths.
        most_items = int(
            np.clip(_CELLS_IN_PANEL // max(self.num_paths, 100) // self.horizon, 1, 4096)
        )
        forecast = self._orders if self.model.architecture.is_continuous else self._periods
        for panel in panels_for(self.model, dataset, freq, most_items):
            # The split must not follow the threads in use, as rounding would change the draws.
            size = max(-(-len(panel) // MOST_THREADS), _PATHS_IN_BLOCK // self.num_paths, 1)
            parts = [panel[rows] for rows in _slices(len(panel), size)]
            with single_threaded_blas, ThreadPoolExecutor(num_threads) as pool:
                done = list(
                    (pool.map if min(len(parts), num_threads) > 1 else map)(forecast, parts)
                )
            yield from chain.from_iterable(done)

    def _periods(self, panel: Panel) -> list[RenewalForecast]:
        sampler, keys = sampler_of(self.model), item_keys(self.model, panel, self.seed)
        origin, samples = sampler.origin(panel, self.horizon, self.seed), []
        for rows in _slices(len(panel), _PATHS_IN_BLOCK // self.num_paths):
            paths = sampler.paths(origin[rows], keys[rows], self.num_paths, self.horizon)
            if (panel.units[rows] != 1).any():
                paths = from_units(paths, panel.units[rows, None, None])
            samples += list(paths[..., self.lead_time :])
        return [
            RenewalForecast(paths, later(start, self.lead_time), entry.get("item_id"))
            for paths, start, entry in zip(samples, panel.origins, panel.entries, strict=True)
        ]

    def _orders(self, panel: Panel) -> list[RenewalForecast]:
        origin = sampler_of(self.model).origin(panel, self.horizon)
        keys, count = item_keys(self.model, panel, self.seed), self.num_paths
        forecasts: list[RenewalForecast] = []
        for rows in _slices(len(panel), _ORDER_PATHS_IN_BLOCK // count):
            try:
                orders = sample_orders(self.model, origin[rows], keys[rows], count, self.horizon)
            except RunawayRate as runaway:
                raise RenewalError(
                    f"{panel.name(rows.start + runaway.item)} has so high a rate of orders that "
                    f"its paths are too long to sample (at most {MOST_ORDERS:,} orders in one). "
                    "Shorten the horizon, or forecast its period totals with RenewalEstimator."
                ) from None
            for item, row in enumerate(range(len(panel))[rows]):
                own = (orders.paths // count == item) & (orders.times >= self.lead_time)
                forecast = OrdersForecast(
                    orders.paths[own] % count,
                    orders.times[own] - self.lead_time,
                    from_units(orders.sizes[own], panel.units[row]),
                    (count, self.horizon - self.lead_time),
                    later(panel.origins[row], self.lead_time),
                    panel.entries[row].get("item_id"),
                )
                forecasts.append(forecast)
        return forecasts


def _slices(count: int, size: int) -> list[slice]:
    size = max(size, 1)
    return [slice(first, min(first + size, count)) for first in range(0, count, size)]
