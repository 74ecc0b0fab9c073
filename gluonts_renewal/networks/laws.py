"""The released import path of the distributions' base classes."""

from gluonts_renewal.distributions.base import Duration, IntervalLaw, SizeLaw

__all__ = ["Duration", "IntervalLaw", "SizeLaw"]
