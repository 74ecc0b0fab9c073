"""What a planner asks of the stock."""

from dataclasses import dataclass
from numbers import Integral

from gluonts_renewal.errors import RenewalError

DEFAULT_SERVICE_LEVEL = 0.95


def require_count(name: str, value: object, least: int) -> None:
    """Refuse an option that is not a whole number of at least ``least``."""
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise RenewalError(f"{name} must be a whole number of at least {least}, not {value!r}.")


@dataclass(frozen=True)
class StockPolicy:
    """Every ``review_period`` periods, order up to the lowest level that meets the goal.

    The goal is either ``service_level``, the chance that a cycle ends with no demand waiting, or
    ``fill_rate``, the share of the demand that is met from the shelf.
    """

    service_level: float | None = None
    fill_rate: float | None = None
    review_period: int = 1

    def __post_init__(self) -> None:
        require_count("The review period", self.review_period, least=1)
        if self.service_level is not None and self.fill_rate is not None:
            raise RenewalError("Give either a service level or a fill rate, not both.")
        if not 0 < self.target < 1:
            raise RenewalError(
                f"The {self.goal} must be above 0 and below 1, not {self.target:g}. "
                "For 95%, give 0.95."
            )

    @property
    def goal(self) -> str:
        return "service level" if self.fill_rate is None else "fill rate"

    @property
    def target(self) -> float:
        if self.fill_rate is not None:
            return self.fill_rate
        return DEFAULT_SERVICE_LEVEL if self.service_level is None else self.service_level

    def __str__(self) -> str:
        return f"a {self.goal} of {100 * self.target:g}%"
