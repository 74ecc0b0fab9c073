"""A trained model, and where it finds each item at the end of its history."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gluonts_renewal.data.demands import Demands, History, Typical
from gluonts_renewal.data.panel import Panel
from gluonts_renewal.features import summaries
from gluonts_renewal.features.context import Context, Known
from gluonts_renewal.features.inputs import Scaling
from gluonts_renewal.networks.architecture import Architecture
from gluonts_renewal.networks.averages import Ewma, Static, Stationary
from gluonts_renewal.networks.head import Head
from gluonts_renewal.networks.lstm import Rnn
from gluonts_renewal.networks.recurrences import Recurrence, Weights
from gluonts_renewal.training.windows import MOST_DEMANDS

_RECURRENCES = {"static": Static, "ewma": Ewma, "stationary": Stationary, "rnn": Rnn}


@dataclass(frozen=True)
class Origin:
    """Some items at the start of a forecast. The last three fields are for a head."""

    state: np.ndarray  # (items, state)
    silence: np.ndarray  # (items,)
    summaries: np.ndarray | None = None  # (items,)
    lifts: np.ndarray | None = None  # (items, horizon, 2)
    known_terms: np.ndarray | None = None  # (items, horizon, units)

    def __len__(self) -> int:
        return len(self.silence)

    def __getitem__(self, items: slice) -> "Origin":
        given = {name: array for name, array in vars(self).items() if array is not None}
        return Origin(**{name: array[items] for name, array in given.items()})


@dataclass(frozen=True)
class Fitted:
    architecture: Architecture
    typical: Typical
    weights: Weights
    context: Context | None
    scaling: Scaling | None

    @cached_property
    def recurrence(self) -> Recurrence:
        return _RECURRENCES[self.architecture.modulator](
            self.architecture, self.typical, self.weights
        )

    @cached_property
    def head(self) -> Head:
        assert self.scaling is not None
        return Head(self.weights, self.scaling)

    def origin(self, panel: Panel, horizon: int) -> Origin:
        if self.context is None:
            return Origin(
                self.recurrence.encode(self._recent(panel, panel.demands)), panel.demands.silence
            )
        return self.origin_given(panel, self.context.known(panel, horizon, first=panel.width))

    def origin_given(self, panel: Panel, known: Known) -> Origin:
        state = self.recurrence.encode(self._recent(panel, panel.demands.without_lift(known.lifts)))
        summary = summaries.blank_summaries(len(panel), self.typical.size)
        summaries.summarise(summary, panel.target, known.lifts)
        lifts, terms = known.lifts[:, panel.width :], self.head.known_terms(known)
        return Origin(state, panel.demands.silence, summary, lifts, terms)

    def _recent(self, panel: Panel, demands: Demands) -> History:
        """The demands that the modulator reads, as it did in the latest training window."""
        first, stop, window = (
            demands.bounds[:-1],
            demands.bounds[1:],
            self.architecture.context_length,
        )
        if window:
            inside = demands.first_from(np.arange(len(panel)), panel.width - window)
            first = np.maximum.reduce(
                [first, inside - self.architecture.warm_up, stop - MOST_DEMANDS]
            )
        return demands.history(first, stop, demands.silence)
