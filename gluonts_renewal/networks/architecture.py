"""The parts that a model is composed of, by name."""

from dataclasses import dataclass

from gluonts_renewal.distributions.base import IntervalLaw, SizeLaw
from gluonts_renewal.distributions.counts import Geometric, NegativeBinomial, Poisson
from gluonts_renewal.distributions.durations import Exponential, Weibull
from gluonts_renewal.distributions.hazard import Hazard
from gluonts_renewal.distributions.mixture import Mixture
from gluonts_renewal.training.windows import WARM_UP

MODULATORS = ("static", "ewma", "stationary", "rnn")
# The first law of each table is the default.
DISCRETE_INTERVALS: dict[str, IntervalLaw] = {
    "hazard": Hazard(),
    "geometric": Geometric(),
    "poisson": Poisson(),
    "negative_binomial": NegativeBinomial(),
}
CONTINUOUS_INTERVALS: dict[str, IntervalLaw] = {"weibull": Weibull(), "exponential": Exponential()}
SIZES: dict[str, SizeLaw] = {
    "mixture": Mixture(),
    "negative_binomial": NegativeBinomial(),
    "poisson": Poisson(),
}

_EVERYTHING = 2**31


@dataclass(frozen=True)
class Architecture:
    modulator: str
    interval: str
    size: str
    censoring: bool
    alpha: float
    size_alpha: float
    learn_alpha: bool
    num_cells: int
    num_layers: int
    dropout_rate: float
    context_length: int | None  # the latest periods that the modulator reads; None for all

    @property
    def interval_law(self) -> IntervalLaw:
        return {**DISCRETE_INTERVALS, **CONTINUOUS_INTERVALS}[self.interval]

    @property
    def size_law(self) -> SizeLaw:
        return SIZES[self.size]

    @property
    def alphas(self) -> tuple[float, float]:
        return self.alpha, self.size_alpha

    @property
    def is_continuous(self) -> bool:
        return self.interval in CONTINUOUS_INTERVALS

    @property
    def has_head(self) -> bool:
        return self.interval_law.needs_head or self.size_law.needs_head

    @property
    def modulated(self) -> dict[str, IntervalLaw | SizeLaw]:
        """The laws that take their mean from the modulator. A head, if any, gives the size."""
        laws: dict[str, IntervalLaw | SizeLaw] = {}
        if not self.interval_law.needs_head:
            laws["interval"] = self.interval_law
        if not self.has_head:
            laws["size"] = self.size_law
        return laws

    @property
    def warm_up(self) -> int:
        """How many demands before a window the modulator reads."""
        return WARM_UP if self.modulator == "rnn" or self.context_length else _EVERYTHING
