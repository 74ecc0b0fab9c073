"""The ``hazard`` intervals, in which the head gives each period its own chance of demand."""

from gluonts_renewal.distributions.base import Distribution
from gluonts_renewal.ops import Module, Tensor, softplus


class Hazard(Distribution):
    """`networks.dependence` turns the head's chance for a period into each path's own hazard."""

    needs_head = True

    def log_outcome(self, F: Module, occurred: Tensor, log_odds: Tensor) -> Tensor:
        return occurred * log_odds - softplus(F, log_odds)
