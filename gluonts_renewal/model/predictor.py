"""The predictor that the renewal estimators return."""

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from gluonts.dataset import Dataset
from gluonts.model.predictor import Predictor

from gluonts_renewal.data.checks import Entry
from gluonts_renewal.data.panel import Panel, first_given, panels
from gluonts_renewal.data.periods import later
from gluonts_renewal.data.units import from_units
from gluonts_renewal.errors import RenewalError
from gluonts_renewal.format1.model import Format1Model, Format1Sampler
from gluonts_renewal.model import saving
from gluonts_renewal.model.forecast import OrdersForecast, RenewalForecast
from gluonts_renewal.model.keys import item_keys
from gluonts_renewal.model.limits import check_paths, check_ranges, warn_of_other_frequency
from gluonts_renewal.model.storage import read_model, write_model
from gluonts_renewal.model.threads import MOST_THREADS, single_threaded_blas, usable_cores
from gluonts_renewal.networks import pretrained
from gluonts_renewal.networks.fitted import Fitted
from gluonts_renewal.sampling.comovement import USUAL
from gluonts_renewal.sampling.order_sampler import MOST_ORDERS, RunawayRate, sample_orders
from gluonts_renewal.sampling.ranked import RankedSampler
from gluonts_renewal.sampling.renewal import RenewalSampler
from gluonts_renewal.sampling.sampler import Sampler

Result = TypeVar("Result")

_PATHS_IN_BLOCK = 8192  # Enough to hide Python's overhead, few enough to stay in the cache.
_ORDER_PATHS_IN_BLOCK = 2048
_CELLS_IN_PANEL = 4_000_000
_TRAINED_ON = ("feat_dynamic_real", "feat_static_cat", "feat_static_real")
_PRIVATE = ("columns", "strict_context")


class RenewalPredictor(Predictor):
    """Samples whole demand paths. It needs no MXNet, and is safe to share between threads.

    An item's paths depend on the seed, its ``item_id`` and its own data, not on the other items.
    Get one from an estimator's ``train``, from `pretrained` or from `deserialize`.
    """

    def __init__(
        self,
        model: Fitted,
        *,
        prediction_length: int,
        lead_time: int,
        freq: str | None,
        num_parallel_samples: int,
        seed: int,
        columns: dict[str, Any] | None = None,
    ) -> None:
        super().__init__(prediction_length, lead_time)
        self._model = model
        self.freq, self.num_parallel_samples, self.seed = freq, num_parallel_samples, seed
        self.columns = columns or {}  # Where the tables remember covariates' names and labels.
        self.num_threads = usable_cores()

    @classmethod
    def pretrained(
        cls,
        prediction_length: int,
        *,
        lead_time: int = 0,
        freq: str | None = None,
        num_parallel_samples: int = 250,
        seed: int | None = 0,
    ) -> "RenewalPredictor":
        """The default model as it ships, which forecasts any series with no training.

        It reads each item's own history, at any frequency and scale. Covariates, categories and
        holidays need training, so it passes over them.

        Parameters
        ----------
        prediction_length, lead_time, freq, num_parallel_samples
            As for `RenewalEstimator`.
        seed
            The seed of its paths.

        Examples
        --------
        >>> import pandas as pd
        >>> item = {"start": pd.Period("2024-01", "M"), "target": [5] * 24}
        >>> next(RenewalPredictor.pretrained(3).predict([item])).quantile(0.9)
        array([5., 5., 5.])
        """
        options: dict[str, Any] = {
            "prediction_length": prediction_length,
            "lead_time": lead_time,
            "num_parallel_samples": num_parallel_samples,
            "seed": seed or 0,
        }
        check_ranges(options)
        return cls(replace(pretrained.model(), comovement=USUAL), freq=freq, **options)

    @property
    def items_move_together(self) -> bool:
        """Whether path k of every item lives in the same future, so that paths can be summed."""
        return bool(self._model.comovement.size)

    @property
    def _sampler(self) -> Sampler:
        if isinstance(self._model, Format1Model):
            return Format1Sampler(self._model)
        return (RankedSampler if self._model.architecture.has_hazard else RenewalSampler)(
            self._model
        )

    def predict(
        self, dataset: Dataset, num_samples: int | None = None, seed: int | None = None, **_: Any
    ) -> Iterator[RenewalForecast]:
        """Yield one forecast for each entry, in order.

        Parameters
        ----------
        dataset
            Entries with ``start`` and ``target``, and any covariates that training had.
        num_samples
            The paths in a forecast. By default ``num_parallel_samples``.
        seed
            In place of the predictor's own.
        """
        num_paths = self.num_parallel_samples if num_samples is None else num_samples
        horizon = self.lead_time + self.prediction_length
        check_paths("num_samples", num_paths, horizon)
        continuous = self._model.architecture.is_continuous
        forecast = self._forecast_orders if continuous else self._forecast_periods
        seed = self.seed if seed is None else seed
        for panel in self._panels(dataset, _items_in_panel(num_paths, horizon)):
            with single_threaded_blas:
                forecasts = forecast(panel, seed, num_paths, horizon)
            yield from forecasts

    def _forecast_periods(
        self, panel: Panel, seed: int, num_paths: int, horizon: int
    ) -> list[RenewalForecast]:
        origin, keys = (
            self._sampler.origin(panel, horizon, seed),
            item_keys(self._model, panel, seed),
        )

        def sample(items: slice) -> np.ndarray:
            paths = self._sampler.paths(origin[items], keys[items], num_paths, horizon)
            if (panel.units[items] != 1).any():
                paths = from_units(paths, panel.units[items, None, None])
            return paths[..., self.lead_time :]

        blocks = self._in_blocks(sample, len(panel), _items_in_block(num_paths))
        samples = (paths for block in blocks for paths in block)
        return [
            RenewalForecast(paths, later(start, self.lead_time), entry.get("item_id"))
            for paths, start, entry in zip(samples, panel.origins, panel.entries, strict=True)
        ]

    def _forecast_orders(
        self, panel: Panel, seed: int, num_paths: int, horizon: int
    ) -> list[RenewalForecast]:
        origin, keys = (
            self._sampler.origin(panel, horizon, seed),
            item_keys(self._model, panel, seed),
        )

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
                    from_units(orders.sizes[own], panel.units[row]),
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

        Parameters
        ----------
        entry
            One item, as in a dataset.
        periods
            How far to follow the curve.
        """
        return self._sampler.hazard_curve(self._panel(entry), _checked(periods))

    def time_to_next_demand(self, entry: Entry, periods: int) -> np.ndarray:
        """The probability that the next demand is 1, 2, ... ``periods`` after the history ends.

        Parameters
        ----------
        entry
            One item, as in a dataset.
        periods
            How far ahead to look.
        """
        return self._sampler.time_to_next_demand(self._panel(entry), _checked(periods))

    def exact_mean(self, entry: Entry, periods: int = 1) -> np.ndarray:
        """The mean demand in the ``periods`` after the history ends, with no sampling.

        Parameters
        ----------
        entry
            One item, as in a dataset.
        periods
            Any number for static models, and 1 for the paper's other discrete models.
        """
        panel = self._panel(entry)
        return self._sampler.exact_mean(panel, _checked(periods)) * panel.units[0]

    def log_likelihood(self, entry: Entry) -> float:
        """The log-likelihood of the item's whole history, with sizes counted in its unit.

        Parameters
        ----------
        entry
            One item, as in a dataset.
        """
        return self._sampler.log_likelihood(self._panel(entry))

    def _panels(self, dataset: Dataset, most_items: int) -> Iterator[Panel]:
        architecture, prior = self._model.architecture, self._model.prior
        stack = partial(
            panels,
            orders=architecture.is_continuous,
            freq=self.freq,
            memory=architecture.has_memory,
            common=prior.common_unit,
            most_items=most_items,
        )
        context = self._model.context
        untrained = context is not None and context.calendar is None
        # With no calendar of its own, the pretrained model takes each frequency in turn.
        runs = groupby(enumerate(dataset), _frequency) if untrained else [(0, enumerate(dataset))]
        for panel in (each for _, numbered in runs for each in stack(numbered)):
            if untrained and any(first_given([panel], name) is not None for name in _TRAINED_ON):
                warnings.warn(
                    "The pretrained model passes over covariates, categories and attributes. "
                    "Train a RenewalEstimator to use them.",
                    stacklevel=2,
                )
            if not architecture.has_head:  # A head refuses another frequency.
                for origin in {each.freq: each for each in panel.origins}.values():
                    warn_of_other_frequency(self.freq, origin)
            if prior.is_blank and len(panel.demands.sizes):
                warnings.warn(
                    "This model was trained on data with no demand at all, so it may forecast far "
                    "too little for items that have some. Train it again on the current data.",
                    stacklevel=2,
                )
            yield replace(panel, units=prior.units_of(panel.demands, panel.units))

    def _panel(self, entry: Entry) -> Panel:
        return next(self._panels([entry], 1))

    @property
    def settings(self) -> dict[str, Any]:
        """The model's parts and options."""
        settings = {**vars(self._model.architecture), **self._options()}
        calendar = self._model.context and self._model.context.calendar
        if calendar and calendar.holidays:
            settings["holidays"] = calendar.holidays.country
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
        """Save the predictor, in place of any earlier one.

        Parameters
        ----------
        path
            A folder, which is made if need be.
        """
        settings, arrays = saving.pack(self._model)
        write_model(path, "RenewalPredictor", {**settings, "options": self._options()}, arrays)

    @classmethod
    def deserialize(cls, path: Path, **_: Any) -> "RenewalPredictor":
        """Load a saved predictor.

        Parameters
        ----------
        path
            The folder that `serialize` wrote.
        """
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


def _frequency(numbered: tuple[int, Any]) -> Any:
    entry = numbered[1]
    return getattr(entry.get("start"), "freq", None) if hasattr(entry, "get") else None


def _items_in_block(num_paths: int, most_paths: int = _PATHS_IN_BLOCK) -> int:
    return max(most_paths // num_paths, 1)


def _items_in_panel(num_paths: int, horizon: int) -> int:
    # What a head knows of each period ahead takes about as much room as 32 paths.
    items = min(max(_CELLS_IN_PANEL // (max(num_paths, 32) * horizon), 1), 4096)
    # Whole rounds of blocks leave no thread idle. The split must not follow the threads in use,
    # as it affects rounding, and so the draws.
    one_round = MOST_THREADS * _items_in_block(num_paths)
    return items - items % one_round or items


def _checked(periods: int) -> int:
    check_ranges({"periods": periods})
    return periods
