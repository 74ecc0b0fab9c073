"""What is known of each period before its demand is: the calendar, covariates and attributes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gluonts_renewal.data.panel import Panel, first_given
from gluonts_renewal.errors import RenewalError
from gluonts_renewal.features import names
from gluonts_renewal.features.attributes import CATEGORIES, REALS, Attributes
from gluonts_renewal.features.calendar import cycles_of, frequency_name, period_days, places
from gluonts_renewal.features.covariates import (
    FIELD,
    Covariates,
    in_blocks,
    pooled_slopes,
    recent_means,
)
from gluonts_renewal.features.effects import OCCURRENCE, SIZE, follow_effects
from gluonts_renewal.features.seasons import fit_season
from gluonts_renewal.features.years import YEARLY_RATIOS, yearly_ratios

_MOST_DATES = 200_000  # The catalogue's calendar is estimated from this many latest periods.


@dataclass(frozen=True)
class KnownCovariates:
    """A panel's known inputs."""

    lifts: np.ndarray  # (items, periods, 2) factors on occurrence and on size
    features: np.ndarray  # (items, chosen periods, features)
    item_features: np.ndarray  # (items, features)
    category_ids: np.ndarray  # (items, categories)


@dataclass(frozen=True)
class Context:
    """What a catalogue taught about its calendar, covariates and attributes."""

    freq: pd.DateOffset
    seasons: np.ndarray  # (cycles, positions, 2) factors on occurrence and on size
    covariates: Covariates
    attributes: Attributes
    features: tuple[str, ...]  # that the head reads, from `names`
    # Training reads factors that never saw the cycle they apply to: (dates, 2), the latest last.
    held_out: np.ndarray = field(default_factory=lambda: np.ones((0, 2)))
    last_date: int = 0

    @classmethod
    def fit(cls, panels: Sequence[Panel], earlier: "Context | None" = None) -> "Context":
        """Learn from ``panels``, keeping the inputs and scales of an ``earlier`` model."""
        if earlier:
            earlier._refuse_new_fields(panels)
        freq = earlier.freq if earlier else panels[0].origins[0].freq
        covariates = earlier.covariates if earlier else Covariates.fit_scaling(panels)
        attributes = earlier.attributes.extended(panels) if earlier else Attributes.fit(panels)
        features = earlier.features if earlier else names.DEFAULT
        context = cls(freq, np.ones((0, 0, 2)), covariates, attributes, features)._with_seasons(
            panels
        )
        return context._with_slopes(panels) if len(covariates) else context

    def _refuse_new_fields(self, panels: Sequence[Panel]) -> None:
        for name, count in [
            (FIELD, len(self.covariates)),
            (CATEGORIES, self.attributes.num_categories),
            (REALS, self.attributes.num_reals),
        ]:
            if not count and first_given(panels, name) is not None:
                raise RenewalError(
                    f"The data has '{name}', which the earlier model has no weights for. "
                    "Leave it out, or train from scratch."
                )

    def for_forecasting(self) -> "Context":
        """Without the held-out factors, which exist for the training dates only."""
        return replace(self, held_out=np.ones((0, 2)), last_date=0)

    def known(self, panel: Panel, horizon: int, first: int) -> KnownCovariates:
        """Lifts for history and horizon, and features for the periods from column ``first`` on."""
        target = np.pad(panel.target, [(0, 0), (0, horizon)], constant_values=np.nan)
        lifts, positions = self._calendar(panel, horizon)
        departures, means = self.covariates.scaled(panel, horizon)

        ratios = {}
        longest = max((each.periods for each in cycles_of(self.freq) if each.is_short), default=0.0)
        for channel, values in enumerate(_channels(target)):
            name = ("occurrence", "size")[channel]
            shared, slopes = lifts[..., channel].copy(), self.covariates.slopes[channel]
            calendar, response = follow_effects(
                values, channel, shared, positions, departures, slopes, longest
            )
            lifts[..., channel] *= calendar * response
            ratios[f"{name}_lift"] = lifts[:, first:, channel]
            ratios[f"{name}_calendar"] = calendar[:, first:]
            ratios[f"{name}_response"] = response[:, first:]
        year = next((cycle.periods for cycle in cycles_of(self.freq) if cycle.name == "year"), 0)
        if year:
            yearly = np.moveaxis(yearly_ratios(target, lifts, year, first), 2, 0)
            ratios |= dict(zip(YEARLY_RATIOS, yearly, strict=True))
        by_period = {name: np.log(each)[..., None] for name, each in ratios.items()}
        if len(self.covariates):
            previous = np.pad(departures[:, :-1], [(0, 0), (1, 0), (0, 0)])
            by_period["covariates"] = departures[:, first:]
            by_period["covariates_previous"] = previous[:, first:]
            by_period["covariates_recent"] = recent_means(departures)[:, first:]
        by_item = {
            "static_reals": self.attributes.reals(panel),
            "covariate_means": np.arcsinh(means),
        }
        ids = self.attributes.category_ids(panel)
        return KnownCovariates(lifts, self._chosen(by_period), self._chosen(by_item), ids)

    def _chosen(self, computed: dict[str, np.ndarray]) -> np.ndarray:
        """The model's features among the ``computed`` ones, side by side in its own order."""
        chosen = [computed[name] for name in names.among(self.features, computed)]
        return np.concatenate(chosen or [next(iter(computed.values()))[..., :0]], axis=-1)

    def _calendar(self, panel: Panel, horizon: int) -> tuple[np.ndarray, ...]:
        """The catalogue's lifts, and each period's positions in the short cycles."""
        origins, which = np.unique(_ordinals(panel, self.freq), return_inverse=True)
        short = [row for row, cycle in enumerate(cycles_of(self.freq)) if cycle.is_short]
        count = panel.width + horizon
        lifts = np.ones((len(origins), count, 2), dtype=np.float32)
        positions = np.empty((len(origins), count, len(short)), dtype=np.int8)
        for row, origin in enumerate(origins.tolist()):
            _, all_positions = places(self.freq, origin - self.freq.n * panel.width, count)
            positions[row] = all_positions[short].T
            for season, cycle_positions in zip(self.seasons, all_positions, strict=True):
                lifts[row] *= season[cycle_positions]
            if len(self.held_out):
                dates = self._dates(np.array([origin]), panel.width, len(self.held_out))[0]
                lifts[row, dates >= 0] = self.held_out[dates[dates >= 0]]
        return lifts[which], positions[which]

    def _dates(self, origins: np.ndarray, width: int, count: int) -> np.ndarray:
        """Each cell's index among the catalogue's ``count`` latest dates."""
        stops = count - (self.last_date + self.freq.n - origins) // self.freq.n
        return stops[:, None] + np.arange(-width, 0)

    def _with_seasons(self, panels: Sequence[Panel]) -> "Context":
        step = self.freq.n
        origins = [_ordinals(panel, self.freq) for panel in panels]
        end = max(each.max() for each in origins)
        start = min(
            (each - step * p.lengths).min() for each, p in zip(origins, panels, strict=True)
        )
        count = int(np.clip((end - start) // step, 1, _MOST_DATES))
        context = replace(self, last_date=int(end - step))

        actual, expected = np.zeros((2, 2, count))
        for panel, ordinals in zip(panels, origins, strict=True):
            dates = context._dates(ordinals, panel.width, count)
            for channel, (values, means) in enumerate(_against_item_means(panel.target)):
                cells = ~np.isnan(values) & (dates >= 0)
                actual[channel] += np.bincount(dates[cells], values[cells], count)
                expected[channel] += np.bincount(dates[cells], means[cells], count)

        cycles = cycles_of(self.freq)
        numbers, positions = places(self.freq, int(end - step * count), count)
        seasons = np.ones((len(cycles), max((cycle.positions for cycle in cycles), default=0), 2))
        held_out = np.ones((count, 2))
        for channel in (OCCURRENCE, SIZE):
            for row, cycle in enumerate(cycles):
                season = fit_season(
                    cycle, numbers[row], positions[row], actual[channel], expected[channel]
                )
                seasons[row, : cycle.positions, channel] = season.lift
                held_out[:, channel] *= season.held_out
                expected[channel] *= season.lift[positions[row]]
        return replace(context, seasons=seasons, held_out=held_out)

    def _with_slopes(self, panels: Sequence[Panel]) -> "Context":
        blocks = [
            (
                in_blocks(np.stack(_channels(panel.target), axis=-1), np.nan),
                in_blocks(self._calendar(panel, 0)[0], 1),
                in_blocks(self.covariates.scaled(panel, 0)[0], 0),
            )
            for panel in panels
        ]
        values, lifts, departures = map(np.concatenate, zip(*blocks, strict=True))
        slopes = [pooled_slopes(values[..., k], lifts[..., k], departures) for k in (0, 1)]
        return replace(self, covariates=replace(self.covariates, slopes=np.stack(slopes)))


def _channels(target: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Occurrence after the first sale, and sizes: each NaN where it says nothing."""
    sold = target > 0
    launch = np.where(sold.any(axis=1), sold.argmax(axis=1), target.shape[1])
    on_sale = (np.arange(target.shape[1]) > launch[:, None]) & ~np.isnan(target)
    return np.where(on_sale, sold, np.nan), np.where(sold, target, np.nan)


def _against_item_means(target: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each channel beside its item's mean, with sizes on one scale and outliers cut."""

    def item_means(values: np.ndarray) -> np.ndarray:
        counts = np.maximum((~np.isnan(values)).sum(axis=1), 1)
        return np.broadcast_to((np.nansum(values, axis=1) / counts)[:, None], values.shape)

    occurred, sizes = _channels(target)
    relative = np.minimum(sizes / item_means(sizes), 6)
    return [(occurred, item_means(occurred)), (relative, item_means(relative))]


def _ordinals(panel: Panel, freq: pd.DateOffset) -> np.ndarray:
    """The items' origins as ordinals of ``freq``, whichever day their weeks or years end on."""
    ordinals = np.empty(len(panel), dtype=np.int64)
    for row, origin in enumerate(panel.origins):
        if origin.freq is not freq and origin.freq != freq:
            if period_days(origin.freq) != period_days(freq):
                raise RenewalError(
                    f"{panel.name(row)} has the frequency {origin.freqstr}, but the model's "
                    f"calendar is for {frequency_name(freq)}. Train one model for each frequency."
                )
            origin = origin.asfreq(freq, "start")
        ordinals[row] = origin.ordinal
    return ordinals
