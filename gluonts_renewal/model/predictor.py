"""The predictor that the renewal estimators return."""

import hashlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from gluonts.dataset import Dataset
from gluonts.model.predictor import Predictor

from gluonts_renewal.data.checks import Entry
from gluonts_renewal.data.panel import Panel, later, panels
from gluonts_renewal.errors import RenewalError
from gluonts_renewal.model import saving
from gluonts_renewal.model.forecast import OrdersForecast, RenewalForecast
from gluonts_renewal.model.storage import read_model, write_model
from gluonts_renewal.model.threads import MOST_THREADS, single_threaded_blas, usable_cores
from gluonts_renewal.networks.fitted import Fitted
from gluonts_renewal.sampling import diagnostics
from gluonts_renewal.sampling.order_sampler import MOST_ORDERS, RunawayRate, sample_orders
from gluonts_renewal.sampling.sampler import sample_paths

Result = TypeVar("Result")

_PATHS_IN_BLOCK = 8192  # Enough to hide Python's overhead, few enough to stay in the cache.
_ORDER_PATHS_IN_BLOCK = 2048
_CELLS_IN_PANEL = 4_000_000
_PRIVATE = ("columns", "strict_context")
_MOST_CELLS = 200_000_000  # of one item's paths


class RenewalPredictor(Predictor):
    """Samples whole demand paths. It needs no MXNet, and is safe to share between threads.

    An item's paths depend on the seed, its ``item_id`` and its own data, not on the other items.
    """

    def __init__(
        self,
        model: Fitted,
        *,
        prediction_length: int,
        lead_time: int,
        freq: str,
        num_parallel_samples: int,
        seed: int,
        columns: dict[str, Any] | None = None,
    ) -> None:
        super().__init__(prediction_length, lead_time)
        self._model = model
        self.freq, self.num_parallel_samples, self.seed = freq, num_parallel_samples, seed
        self.columns = columns or {}  # Where the tables remember covariates' names and labels.
        self.num_threads = usable_cores()

    def predict(
        self, dataset: Dataset, num_samples: int | None = None, seed: int | None = None, **_: Any
    ) -> Iterator[RenewalForecast]:
        """Yield one forecast of ``num_samples`` paths for each entry, in order."""
        num_paths = self.num_parallel_samples if num_samples is None else num_samples
        horizon = self.lead_time + self.prediction_length
        if not 1 <= num_paths <= _MOST_CELLS // horizon:
            raise RenewalError(
                f"num_samples must be from 1 to {_MOST_CELLS // horizon}, not {num_paths}."
            )
        continuous = self._model.architecture.is_continuous
        forecast = self._forecast_orders if continuous else self._forecast_periods
        for panel in self._panels(dataset, _items_in_panel(num_paths, horizon)):
            with single_threaded_blas:
                keys = _keys(panel, self.seed if seed is None else seed)
                forecasts = forecast(panel, keys, num_paths, horizon)
            yield from forecasts

    def _forecast_periods(
        self, panel: Panel, keys: np.ndarray, num_paths: int, horizon: int
    ) -> list[RenewalForecast]:
        origin = self._model.origin(panel, horizon)

        def sample(items: slice) -> np.ndarray:
            paths = sample_paths(self._model, origin[items], keys[items], num_paths, horizon)
            if (panel.units[items] != 1).any():
                paths = _in_own_units(paths, panel.units[items, None, None])
            return paths[..., self.lead_time :]

        blocks = self._in_blocks(sample, len(panel), _items_in_block(num_paths))
        samples = (paths for block in blocks for paths in block)
        return [
            RenewalForecast(paths, later(start, self.lead_time), entry.get("item_id"))
            for paths, start, entry in zip(samples, panel.origins, panel.entries, strict=True)
        ]

    def _forecast_orders(
        self, panel: Panel, keys: np.ndarray, num_paths: int, horizon: int
    ) -> list[RenewalForecast]:
        origin = self._model.origin(panel, horizon)

        def sample(items: slice) -> list[RenewalForecast]:
            try:
                orders = sample_orders(self._model, origin[items], keys[items], num_paths, horizon)
            except RunawayRate as runaway:
                raise RenewalError(
                    f"{panel.name(items.start + runaway.item)} has so high a rate of orders that "
                    f"its paths are too long to sample (at most {MOST_ORDERS:,} orders in one). "
                    "Shorten the horizon, or forecast its period totals with RenewalEstimator."
                ) from None
            forecasts: list[RenewalForecast] = []
            for item, row in enumerate(range(len(panel))[items]):
                own = (orders.paths // num_paths == item) & (orders.times >= self.lead_time)
                forecast = OrdersForecast(
                    orders.paths[own] % num_paths,
                    orders.times[own] - self.lead_time,
                    _in_own_units(orders.sizes[own], panel.units[row]),
                    (num_paths, self.prediction_length),
                    later(panel.origins[row], self.lead_time),
                    panel.entries[row].get("item_id"),
                )
                forecasts.append(forecast)
            return forecasts

        size = _items_in_block(num_paths, _ORDER_PATHS_IN_BLOCK)
        blocks = self._in_blocks(sample, len(panel), size)
        return [forecast for block in blocks for forecast in block]

    def _in_blocks(self, work: Callable[[slice], Result], items: int, size: int) -> list[Result]:
        blocks = [slice(first, first + size) for first in range(0, items, size)]
        if self.num_threads == 1 or len(blocks) == 1:
            return [work(block) for block in blocks]
        with ThreadPoolExecutor(self.num_threads) as pool:
            return list(pool.map(work, blocks))

    def hazard_curve(self, entry: Entry, periods: int) -> np.ndarray:
        """The chance of demand 1, 2, ... ``periods`` after the item's last one, given none since.

        It rises for an item that ages, falls for one whose demands cluster, and peaks for a
        periodic one. The calendar and the covariates are left out.
        """
        return diagnostics.hazard_curve(self._model, self._panel(entry), _positive(periods))

    def time_to_next_demand(self, entry: Entry, periods: int) -> np.ndarray:
        """The probability that the next demand is 1, 2, ... ``periods`` after the history ends."""
        return diagnostics.time_to_next_demand(self._model, self._panel(entry), _positive(periods))

    def exact_mean(self, entry: Entry, periods: int = 1) -> np.ndarray:
        """The mean demand in the ``periods`` after the history ends, with no sampling.

        Static models give any number of periods, and the paper's other discrete models one.
        """
        panel = self._panel(entry)
        return diagnostics.exact_mean(self._model, panel, _positive(periods)) * panel.units[0]

    def log_likelihood(self, entry: Entry) -> float:
        """The log-likelihood of the item's history."""
        return diagnostics.log_likelihood(self._model, self._panel(entry))

    def _panels(self, dataset: Dataset, most_items: int) -> Iterator[Panel]:
        architecture, prior = self._model.architecture, self._model.prior
        for panel in panels(
            enumerate(dataset),
            orders=architecture.is_continuous,
            freq=self.freq,
            memory=architecture.has_memory,
            most_items=most_items,
        ):
            yield replace(panel, units=prior.units_of(panel.demands, panel.units))

    def _panel(self, entry: Entry) -> Panel:
        return next(self._panels([entry], 1))

    @property
    def settings(self) -> dict[str, Any]:
        """The model's parts and options."""
        settings = {**vars(self._model.architecture), **self._options()}
        return {name: value for name, value in settings.items() if name not in _PRIVATE}

    def _options(self) -> dict[str, Any]:
        names = (
            "prediction_length",
            "lead_time",
            "freq",
            "num_parallel_samples",
            "seed",
            "columns",
        )
        return {name: getattr(self, name) for name in names}

    def serialize(self, path: Path) -> None:
        settings, arrays = saving.pack(self._model)
        write_model(path, "RenewalPredictor", {**settings, "options": self._options()}, arrays)

    @classmethod
    def deserialize(cls, path: Path, **_: Any) -> "RenewalPredictor":
        settings, arrays = read_model(path, "RenewalPredictor")
        return cls(saving.unpack(settings, arrays), **settings["options"])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, RenewalPredictor):
            return NotImplemented
        (settings, arrays), (others, other_arrays) = map(saving.pack, (self._model, other._model))
        return (settings, self._options(), set(arrays)) == (
            others,
            other._options(),
            set(other_arrays),
        ) and all(np.array_equal(arrays[name], other_arrays[name]) for name in arrays)


def _items_in_block(num_paths: int, most_paths: int = _PATHS_IN_BLOCK) -> int:
    return max(most_paths // num_paths, 1)


def _items_in_panel(num_paths: int, horizon: int) -> int:
    # What a head knows of each period ahead takes about as much room as 32 paths.
    items = min(max(_CELLS_IN_PANEL // (max(num_paths, 32) * horizon), 1), 4096)
    # Whole rounds of blocks leave no thread idle. The split must not follow the threads in use,
    # as it affects rounding, and so the draws.
    one_round = MOST_THREADS * _items_in_block(num_paths)
    return items - items % one_round or items


def _keys(panel: Panel, seed: int) -> np.ndarray:
    """The key of each item's random numbers."""
    # The history's count and total set apart two items that were given the same id.
    demands = panel.demands
    totals = np.bincount(demands.items, demands.sizes, len(panel)).tolist()
    digests = []
    for row, (entry, count) in enumerate(zip(panel.entries, demands.counts.tolist(), strict=True)):
        name = panel.positions[row] if entry.get("item_id") is None else f"id {entry['item_id']}"
        text = f"{seed} {panel.origins[row].ordinal} {count} {totals[row]:.0f} {name}"
        digests.append(
            hashlib.blake2b(text.encode(errors="backslashreplace"), digest_size=8).digest()
        )
    return np.frombuffer(b"".join(digests), dtype="<u8")


def _in_own_units(counts: np.ndarray, units: np.ndarray) -> np.ndarray:
    # Dividing by 10 gives 0.3 where multiplying by 0.1 would give 0.30000000000000004.
    return counts / (1 / units)


def _positive(periods: int) -> int:
    if periods < 1:
        raise RenewalError(f"periods must be at least 1, not {periods}.")
    return periods
