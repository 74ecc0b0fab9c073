"""A trained model, and what it makes of each item's history."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import expit

from gluonts_renewal.data.demands import CataloguePrior, Demands, History
from gluonts_renewal.data.panel import Panel
from gluonts_renewal.features.context import Context
from gluonts_renewal.features.inputs import HeadInputs, head_inputs
from gluonts_renewal.networks import head, modulators
from gluonts_renewal.networks.architecture import MOST_DEMANDS, Architecture
from gluonts_renewal.networks.averages import Averaging
from gluonts_renewal.networks.network import Weights
from gluonts_renewal.networks.recurrences import Recurrence
from gluonts_renewal.networks.rnn import Rnn


@dataclass(frozen=True)
class HeadForecast:
    """The distribution of each period of some windows. The last two are for "hazard" intervals."""

    inputs: HeadInputs
    size_outputs: np.ndarray  # (windows, length, outputs)
    chances: np.ndarray  # (windows, length) of a demand
    dependence: np.ndarray  # (windows, length, outputs)

    def __getitem__(self, windows: slice) -> "HeadForecast":
        return HeadForecast(*(each[windows] for each in vars(self).values()))


@dataclass(frozen=True)
class Fitted:
    architecture: Architecture
    prior: CataloguePrior
    weights: Weights
    context: Context | None = None
    # The relative size of the movement that items share, from period to period and persisting:
    # a row for the catalogue, and one for each kind of category.
    comovement: np.ndarray = field(default_factory=lambda: np.zeros((0, 2)))

    @cached_property
    def recurrence(self) -> Recurrence:
        kind = Rnn if self.architecture.modulator == "rnn" else Averaging
        prior = modulators.prior_for(self.architecture, self.prior)
        return kind(self.architecture, prior, self.weights)

    @property
    def is_untrained(self) -> bool:
        """Whether it has seen no catalogue, as the pretrained model has not."""
        return self.context is not None and self.context.calendar is None

    @property
    def input_counts(self) -> tuple[int, int, int]:
        """How many covariates, categories and static reals each item must have."""
        context = self.context or Context()
        attributes = context.attributes
        return len(context.covariates), attributes.num_categories, attributes.num_reals

    def state(self, panel: Panel) -> np.ndarray:
        """The modulator's, at the end of each history."""
        return self.recurrence.encode(self.recent(panel, panel.demands))

    def recent(self, panel: Panel, demands: Demands) -> History:
        """The demands that the modulator reads, as it did in the latest training window."""
        architecture, first, stop = self.architecture, demands.bounds[:-1], demands.bounds[1:]
        if window := architecture.context_length:
            inside = demands.first_from(np.arange(len(panel)), panel.width - window)
            # With none inside, the last demand keeps the item from passing for a new one.
            first = np.maximum(first, np.minimum(inside - architecture.warm_up, stop - 1))
            if not architecture.strict_context:
                first = np.maximum(first, stop - MOST_DEMANDS)
        return demands.history(first, stop, demands.elapsed)

    def ahead(self, panel: Panel, horizon: int) -> HeadForecast:
        """The head's forecast from the end of each history."""
        if not self.architecture.censoring:
            panel = panel.without_trailing_zeros()
        origins = np.full(len(panel), panel.width)
        return self.from_origins(panel, np.arange(len(panel)), origins, horizon, horizon)

    def from_origins(
        self,
        panel: Panel,
        items: np.ndarray,
        origins: np.ndarray,
        length: int,
        horizon: int = 0,
        ordinary: bool = False,
    ) -> HeadForecast:
        """The head's forecast for each window. `head_inputs` describes the arguments."""
        assert self.context is not None
        windows = (items, origins, length, horizon, ordinary)
        inputs = head_inputs(self.context, self.prior, panel, *windows)
        batch, states = head.input_fields(inputs), None
        if "state_weight" in self.weights:
            read = modulators.before_origins(self.architecture, panel.demands, items, origins)
            history = modulators.relative_history(panel.demands, *read, inputs.baselines)
            states = self.recurrence.features(self.recurrence.encode(history))
            batch["origin_states"] = np.arange(len(items))
        sizes, log_odds, dependence = head.head(np, self.weights, batch, states)

        shape = (*inputs.chances.shape, -1)
        if log_odds is None or dependence is None:
            return HeadForecast(inputs, sizes.reshape(shape), inputs.chances, inputs.chances)
        chances = expit(log_odds.astype(float)).reshape(shape[:2]) * (inputs.chances > 0)
        return HeadForecast(inputs, sizes.reshape(shape), chances, dependence.reshape(shape))
