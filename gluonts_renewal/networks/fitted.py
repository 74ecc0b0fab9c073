"""A trained model, and where it finds each item at the end of its history."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gluonts_renewal.data.demands import CataloguePrior, Demands, History
from gluonts_renewal.data.panel import Panel
from gluonts_renewal.features import summaries
from gluonts_renewal.features.context import Context, KnownCovariates
from gluonts_renewal.features.inputs import Scaling
from gluonts_renewal.networks.architecture import MOST_DEMANDS, Architecture
from gluonts_renewal.networks.averages import Averaging
from gluonts_renewal.networks.fused_head import FusedHead
from gluonts_renewal.networks.network import Weights
from gluonts_renewal.networks.recurrences import Recurrence
from gluonts_renewal.networks.rnn import Rnn


@dataclass(frozen=True)
class Origin:
    """Some items at the start of a forecast. The last three fields are for a head."""

    state: np.ndarray  # (items, state)
    elapsed: np.ndarray  # (items,)
    summaries: np.ndarray | None = None  # (items,)
    lifts: np.ndarray | None = None  # (items, horizon, 2)
    known_terms: np.ndarray | None = None  # (items, horizon, units)

    def __len__(self) -> int:
        return len(self.elapsed)

    def __getitem__(self, items: slice) -> "Origin":
        given = {name: array for name, array in vars(self).items() if array is not None}
        return Origin(**{name: array[items] for name, array in given.items()})


@dataclass(frozen=True)
class Fitted:
    architecture: Architecture
    prior: CataloguePrior
    weights: Weights
    context: Context | None
    scaling: Scaling | None

    @cached_property
    def recurrence(self) -> Recurrence:
        kind = Rnn if self.architecture.modulator == "rnn" else Averaging
        return kind(self.architecture, self.prior, self.weights)

    @cached_property
    def head(self) -> FusedHead:
        assert self.scaling is not None and self.context is not None
        return FusedHead(self.weights, self.scaling, self.context.features)

    def origin(self, panel: Panel, horizon: int) -> Origin:
        if self.context is None:
            return Origin(
                self.recurrence.encode(self._recent(panel, panel.demands)), panel.demands.elapsed
            )
        return self.origin_given(panel, self.context.known(panel, horizon, first=panel.width))

    def origin_given(self, panel: Panel, known: KnownCovariates) -> Origin:
        state = self.recurrence.encode(self._recent(panel, panel.demands.without_lift(known.lifts)))
        summary = summaries.blank_summaries(len(panel), self.prior.size)
        summaries.summarise(summary, panel.target, known.lifts)
        lifts, terms = known.lifts[:, panel.width :], self.head.known_terms(known)
        return Origin(state, panel.demands.elapsed, summary, lifts, terms)

    def _recent(self, panel: Panel, demands: Demands) -> History:
        """The demands that the modulator reads, as it did in the latest training window."""
        architecture, first, stop = self.architecture, demands.bounds[:-1], demands.bounds[1:]
        if window := architecture.context_length:
            inside = demands.first_from(np.arange(len(panel)), panel.width - window)
            # With none inside, the last demand keeps the item from passing for a new one.
            first = np.maximum(first, np.minimum(inside - architecture.warm_up, stop - 1))
            if not architecture.strict_context:
                first = np.maximum(first, stop - MOST_DEMANDS)
        return demands.history(first, stop, demands.elapsed)
