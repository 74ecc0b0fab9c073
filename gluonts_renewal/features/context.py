"""What a catalogue teaches about its calendar, covariates and attributes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import prod

import numpy as np

from gluonts_renewal.data.demands import Demands
from gluonts_renewal.data.panel import Panel, first_given
from gluonts_renewal.errors import RenewalError
from gluonts_renewal.features import names
from gluonts_renewal.features.attributes import CATEGORIES, REALS, Attributes
from gluonts_renewal.features.covariates import (
    FIELD,
    Covariate,
    covariates_of,
    level_totals,
    stacked_covariates,
)
from gluonts_renewal.features.holidays import Holidays
from gluonts_renewal.features.shared_calendar import SharedCalendar

_MOST_CELLS = 3_000_000  # from which the catalogue's factors are estimated


@dataclass(frozen=True)
class Context:
    """By default it is empty, as the pretrained model's is: each item then stands alone."""

    features: tuple[str, ...] = names.DEFAULT  # that the head reads
    calendar: SharedCalendar | None = None
    covariates: tuple[Covariate, ...] = ()
    attributes: Attributes = field(default_factory=Attributes)
    launch_rate: float = 0.0  # the chance of a first demand in a period, after a long wait

    @classmethod
    def fit(
        cls, panels: Sequence[Panel], holidays: str | None = None, earlier: "Context | None" = None
    ) -> "Context":
        """Learn from ``panels``, keeping the inputs and scales of an ``earlier`` model."""
        if earlier and earlier.calendar:
            refuse_new_fields(panels, len(earlier.covariates), earlier.attributes)
            freq, known = earlier.calendar.freq, earlier.calendar.holidays
            holidays = holidays or (known.country if known else None)
            covariates = [replace(c, factors=[1.0] * len(c.knots)) for c in earlier.covariates]
            attributes = earlier.attributes.extended(panels)
        else:
            freq = panels[0].origins[0].freq
            covariates, attributes = covariates_of(panels), Attributes.fit(panels)
        calendar = SharedCalendar(freq, holidays=Holidays(holidays, {}) if holidays else None)
        features = earlier.features if earlier else names.DEFAULT
        context = cls(features, calendar, tuple(covariates), attributes, _launch_rate(panels))
        return context._with_factors(panels)

    def for_forecasting(self) -> "Context":
        """Without the held-out factors, which exist for the training dates only."""
        assert self.calendar is not None
        return replace(self, calendar=replace(self.calendar, held_out=np.ones(0), end=0))

    def positions(self, panel: Panel, horizon: int) -> np.ndarray:
        """Each covariate's position among its knots, (items, periods, covariates)."""
        values = stacked_covariates(panel, len(self.covariates), horizon)
        for k, covariate in enumerate(self.covariates):
            values[..., k] = covariate.positions(values[..., k], panel.width)
        return values

    def _with_factors(self, panels: Sequence[Panel]) -> "Context":
        """Backfitting: covariates, then the calendar, then covariates again."""
        assert self.calendar is not None
        cells = sum(panel.target.size for panel in panels)
        panels = panels[:: -(-cells // _MOST_CELLS)]
        demands = [_comparable(panel.target) for panel in panels]
        positions = [self.positions(panel, 0) for panel in panels]
        covariates, calendar = list(self.covariates), self.calendar
        lifts = [[np.ones(each.shape, np.float32)] * (len(covariates) + 1) for each in demands]

        def refit_covariates() -> None:
            for k in range(len(covariates)):
                by_level = [np.ascontiguousarray(each[..., k]) for each in positions]
                parts = zip(demands, map(prod, lifts), by_level, strict=True)
                totals = sum(level_totals(*part, len(covariates[k].knots)) for part in parts)
                covariates[k] = covariates[k].refitted(*np.asarray(totals))
                for factors, levels in zip(lifts, by_level, strict=True):
                    factors[k] = covariates[k].lifts(levels)

        refit_covariates()
        calendar = calendar.fitted(panels, demands, [np.asarray(prod(each)) for each in lifts])
        for factors, panel in zip(lifts, panels if covariates else (), strict=False):
            factors[-1] = replace(calendar, held_out=np.ones(0)).lifts(panel, 0)[0]
        for _ in range(5):
            refit_covariates()
        return replace(self, calendar=calendar, covariates=tuple(covariates))


def refuse_new_fields(panels: Sequence[Panel], num_covariates: int, known: Attributes) -> None:
    counts = {FIELD: num_covariates, CATEGORIES: known.num_categories, REALS: known.num_reals}
    for name, count in counts.items():
        if not count and first_given(panels, name) is not None:
            raise RenewalError(
                f"The data has '{name}', which the earlier model has no weights for. "
                "Leave it out, or train from scratch."
            )


def _launch_rate(panels: Sequence[Panel]) -> float:
    """Among items that have waited for four of the catalogue's mean intervals."""
    demands = Demands.joined([panel.demands for panel in panels])
    sold = demands.counts > 0
    waits = demands.elapsed.copy()
    waits[sold] = demands.intervals[demands.bounds[:-1][sold]]
    selling = demands.intervals.sum() + demands.elapsed.sum() - waits.sum()
    overdue = np.maximum(waits - 4 * (selling + 1) / (len(demands.sizes) + 1), 0)
    return float((np.count_nonzero(overdue[sold]) + 0.05) / (overdue.sum() + 20))


def _comparable(target: np.ndarray) -> np.ndarray:
    """Demand after the first sale, winsorised, with large items counting only somewhat more."""
    sold = target > 0
    sizes = np.maximum(np.nansum(target, axis=1) / np.maximum(sold.sum(axis=1), 1), 1)
    weights = np.sqrt(np.minimum(sizes / np.median(sizes), 25))
    demand = np.minimum(target / sizes[:, None], 8) * weights[:, None]
    launch = np.where(sold.any(axis=1), sold.argmax(axis=1), target.shape[1])
    demand[np.arange(target.shape[1]) <= launch[:, None]] = np.nan
    return demand
