"""Sampling under the ``hazard`` intervals.

Each period's demands are spread evenly over the head's distribution for it, one for each path.
`copula` then decides which path gets which. So a forecast's quantiles and mean carry hardly any
sampling noise, and no error can compound along a path.
"""

from dataclasses import dataclass, replace

import numpy as np

from gluonts_renewal.data.panel import Panel
from gluonts_renewal.distributions.recalled import Recalled
from gluonts_renewal.networks import dependence
from gluonts_renewal.networks.fitted import Fitted, HeadForecast
from gluonts_renewal.sampling import copula
from gluonts_renewal.sampling.sampler import Sampler, size_log_likelihood
from gluonts_renewal.sampling.uniforms import scrambled, uniforms

_FEWEST_PATHS = 100  # Ranks among fewer would say too little. The spare ones are dropped.
_DIAGNOSTIC_CELLS = 2_000_000


@dataclass(frozen=True)
class Ahead:
    """Some items at the start of a forecast."""

    forecast: HeadForecast
    groups: np.ndarray  # (items, factors) keys of the catalogue and the categories; 0 for none
    dates: np.ndarray  # (items,) the number of the first period

    def __getitem__(self, items: slice) -> "Ahead":
        return Ahead(self.forecast[items], self.groups[items], self.dates[items])


class RankedSampler(Sampler):
    def origin(self, panel: Panel, horizon: int, seed: int = 0) -> Ahead:
        assert self.model.context is not None
        codes = self.model.context.attributes.codes(panel)[:, : len(self.model.comovement) - 1]
        codes = np.column_stack([np.zeros(len(panel)), codes])[:, : len(self.model.comovement)]
        columns = np.arange(1, codes.shape[1] + 1, dtype=np.uint64) << np.uint64(40)
        salts = scrambled(columns + np.uint64(seed % 2**40))
        groups = scrambled(scrambled((codes + 0.0).view(np.uint64)) + salts) * ~np.isnan(codes)
        dates = np.array([each.ordinal // each.freq.n for each in panel.origins], dtype=np.int64)
        return Ahead(self.model.ahead(panel, horizon), groups, dates)

    def paths(self, origin: Ahead, keys: np.ndarray, num_paths: int, horizon: int) -> np.ndarray:
        count = max(num_paths, _FEWEST_PATHS)
        demands = stratified(self.model, origin.forecast, count, uniforms(keys, 0, horizon))
        coefficients = origin.forecast.dependence.copy()
        coefficients[..., 0] = dependence.spread(np, coefficients[..., 0])
        shared = copula.Shared(origin.groups, origin.dates, self.model.comovement)
        return copula.deal(demands, coefficients, origin.forecast.inputs.baselines, keys, shared)[
            :, :num_paths
        ]

    def hazard_curve(self, panel: Panel, periods: int) -> np.ndarray:
        # Go back to the last demand, and forecast one period at a time while none comes.
        width = panel.demands.periods.max(initial=-1) + 1
        longer = replace(panel, target=np.pad(panel.target[:, :width], [(0, 0), (0, periods)]))
        items, origins = np.zeros(periods, dtype=np.int64), width + np.arange(periods)
        return self.model.from_origins(longer, items, origins, 1, ordinary=True).chances[:, 0]

    def time_to_next_demand(self, panel: Panel, periods: int) -> np.ndarray:
        count = int(np.clip(_DIAGNOSTIC_CELLS // periods, 1000, 200_000))
        keys = np.ones(1, dtype=np.uint64)
        sold = self.paths(self.origin(panel, periods), keys, count, periods)[0] > 0
        return np.bincount(sold.argmax(axis=1)[sold.any(axis=1)], minlength=periods) / count

    def log_likelihood(self, panel: Panel) -> float:
        """The sum over periods, each forecast from the one before."""
        if not self.model.architecture.censoring:
            panel = panel.without_trailing_zeros()
        origins = np.flatnonzero(~np.isnan(panel.target[0]))
        if not len(origins):
            return 0.0
        forecast = self.model.from_origins(panel, np.zeros_like(origins), origins, 1)
        demand, chances = panel.target[0, origins], forecast.chances[:, 0]
        outcomes = np.log(np.maximum(np.where(demand > 0, chances, 1 - chances), 1e-30))
        return float(outcomes.sum()) + size_log_likelihood(self.model, forecast, demand)


def stratified(model: Fitted, forecast: HeadForecast, count: int, shifts: np.ndarray) -> np.ndarray:
    """A systematic sample of each period's demand, (windows, length, count), in rising order."""
    expected, shifts = forecast.chances.ravel() * count, shifts.ravel()
    hits = np.minimum((expected + shifts).astype(np.int64), count)
    cells = np.repeat(np.arange(len(hits)), hits)
    ends = np.cumsum(hits)
    points = np.arange(len(cells)) + np.repeat(1 - shifts - (ends - hits), hits)
    sizes = model.architecture.size_distribution.draw_from_head(
        np.minimum(points / expected[cells], 1 - 1e-12),
        cells,
        forecast.size_outputs.reshape(len(hits), -1).T,
        forecast.inputs.levels.ravel(),
        Recalled(forecast.inputs.recalled, cells // forecast.chances.shape[1]),
    )
    demands = np.zeros((len(hits), count))
    demands[np.arange(count) >= count - hits[:, None]] = sizes
    demands.sort(axis=1, kind="stable")  # quick, as each row is a few rising runs
    return demands.reshape(*forecast.chances.shape, count)
