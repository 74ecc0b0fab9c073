"""What a predictor asks of a model: sample paths, and diagnostics of one item."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from gluonts_renewal.data.panel import Panel
from gluonts_renewal.distributions.recalled import Recalled
from gluonts_renewal.errors import RenewalError
from gluonts_renewal.networks.fitted import Fitted, HeadForecast


@dataclass(frozen=True)
class Sampler(ABC):
    """The diagnostics each take a panel of one item. `RenewalPredictor` describes them."""

    model: Fitted

    @abstractmethod
    def origin(self, panel: Panel, horizon: int, seed: int = 0) -> Any:
        """The items at the start of a forecast. Slicing it gives some of them."""

    @abstractmethod
    def paths(self, origin: Any, keys: np.ndarray, num_paths: int, horizon: int) -> np.ndarray:
        """Draw (items, paths, horizon) demands, in each item's unit."""

    @abstractmethod
    def hazard_curve(self, panel: Panel, periods: int) -> np.ndarray: ...

    @abstractmethod
    def time_to_next_demand(self, panel: Panel, periods: int) -> np.ndarray: ...

    @abstractmethod
    def log_likelihood(self, panel: Panel) -> float: ...

    def exact_mean(self, panel: Panel, periods: int) -> np.ndarray:
        raise RenewalError(
            "An exact mean exists for discrete-time models without 'hazard' or 'mixture', and "
            "beyond one period only for the 'static' modulator. Use forecast.mean instead."
        )


def size_log_likelihood(model: Fitted, forecast: HeadForecast, demand: np.ndarray) -> float:
    """Of the sizes in ``demand``, which has a value for each window of one period."""
    sold = np.flatnonzero(demand > 0)
    shares, _ = Recalled(forecast.inputs.recalled, sold).shares(demand[sold])
    outputs, levels = forecast.size_outputs[sold, 0].astype(float), forecast.inputs.levels[sold, 0]
    masses = model.architecture.size_distribution.log_mass_from_head(
        np, demand[sold], list(outputs.T), levels, list(shares.T)
    )
    return float(masses.sum())
