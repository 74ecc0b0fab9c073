"""Earlier names of the distributions' base classes, kept for code that imports them."""

from gluonts_renewal.distributions.base import ContinuousIntervalDistribution as Duration
from gluonts_renewal.distributions.base import IntervalDistribution as IntervalLaw
from gluonts_renewal.distributions.base import SizeDistribution as SizeLaw

__all__ = ["Duration", "IntervalLaw", "SizeLaw"]
