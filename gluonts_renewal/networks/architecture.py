"""The parts that a model is composed of, by name."""

from dataclasses import dataclass

from gluonts_renewal.distributions.base import IntervalDistribution, SizeDistribution
from gluonts_renewal.distributions.registry import CONTINUOUS_INTERVALS, DISCRETE_INTERVALS, SIZES
from gluonts_renewal.errors import RenewalError

MODULATORS = ("static", "ewma", "stationary", "rnn")
CHANNELS = ("interval", "size")

WARM_UP = 8  # demands before a window on which the LSTM warms up
BEFORE_ORIGIN = 12  # demands that the modulator reads for a head, unless told otherwise
MOST_DEMANDS = 512  # that a modulator reads in one window
_EVERYTHING = 2**30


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
    strict_context: bool = False  # whether it reads those alone, with no warm-up before them

    def __post_init__(self) -> None:
        intervals = DISCRETE_INTERVALS | CONTINUOUS_INTERVALS
        for name, table in ((self.interval, intervals), (self.size, SIZES)):
            if name not in table:
                raise RenewalError(
                    f"This model uses the distribution {name!r}, which is not registered. "
                    "Call register_distribution for it first."
                )

    @property
    def interval_distribution(self) -> IntervalDistribution:
        return (CONTINUOUS_INTERVALS if self.is_continuous else DISCRETE_INTERVALS)[self.interval]

    @property
    def size_distribution(self) -> SizeDistribution:
        return SIZES[self.size]

    @property
    def alphas(self) -> tuple[float, float]:
        return self.alpha, self.size_alpha

    @property
    def is_continuous(self) -> bool:
        return self.interval in CONTINUOUS_INTERVALS

    @property
    def has_hazard(self) -> bool:
        """Whether the head gives each period its chance of demand."""
        return self.interval_distribution.needs_head

    @property
    def has_head(self) -> bool:
        return self.has_hazard or self.size_distribution.needs_head

    @property
    def has_memory(self) -> bool:
        """Whether the time since the last demand bears on the next one."""
        return self.has_head or not self.interval_distribution.memoryless

    @property
    def fewest_for_packs(self) -> int:
        """The demands it takes to count an item in packs.

        A head would take a few large orders, so counted, for those of a small item that may grow.
        """
        return 10 if self.has_head else 1

    @property
    def modulated(self) -> dict[str, IntervalDistribution | SizeDistribution]:
        """The distributions whose mean the modulator gives. A head, if any, gives the size."""
        distributions: dict[str, IntervalDistribution | SizeDistribution] = {}
        if not self.has_hazard:
            distributions["interval"] = self.interval_distribution
        if not self.has_head:
            distributions["size"] = self.size_distribution
        return distributions

    @property
    def warm_up(self) -> int:
        """How many demands before a window the modulator reads."""
        if self.strict_context:
            return 0
        return WARM_UP if self.modulator == "rnn" or self.context_length else _EVERYTHING
