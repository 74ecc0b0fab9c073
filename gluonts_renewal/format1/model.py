"""A model with a head of format 1, which reads each path's own summaries in every period."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gluonts_renewal.data.clock import ticks
from gluonts_renewal.data.panel import Panel
from gluonts_renewal.format1 import summaries
from gluonts_renewal.format1.context import Context, KnownCovariates
from gluonts_renewal.format1.head import Head, Scaling
from gluonts_renewal.format1.process import Ahead, HeadProcess
from gluonts_renewal.networks.averages import Averaging
from gluonts_renewal.networks.fitted import Fitted
from gluonts_renewal.networks.recurrences import Recurrence
from gluonts_renewal.networks.rnn import Rnn
from gluonts_renewal.sampling.process import Origin
from gluonts_renewal.sampling.renewal import RenewalSampler, masses
from gluonts_renewal.sampling.stepped import sample_paths


@dataclass(frozen=True, kw_only=True)
class Format1Model(Fitted):
    head_settings: dict[str, Any]
    head_arrays: dict[str, np.ndarray]

    @cached_property
    def recurrence(self) -> Recurrence:
        kind = Rnn if self.architecture.modulator == "rnn" else Averaging
        return kind(self.architecture, self.prior, self.weights)

    @cached_property
    def known(self) -> Context:
        return Context.saved(self.head_settings, self.head_arrays)

    @property
    def input_counts(self) -> tuple[int, int, int]:
        attributes = self.known.attributes
        return len(self.known.logged), attributes.num_categories, attributes.num_reals

    @cached_property
    def head(self) -> Head:
        return Head(
            self.weights, Scaling(*(self.head_arrays[f"scaling.{n}"] for n in Scaling._fields))
        )


class Format1Sampler(RenewalSampler):
    model: Format1Model

    def origin(self, panel: Panel, horizon: int, seed: int = 0) -> Origin:
        return self._origin(panel, self.model.known.known(panel, horizon, first=panel.width))

    def _origin(self, panel: Panel, known: KnownCovariates) -> Origin:
        model = self.model
        state = model.recurrence.encode(model.recent(panel, known.ordinary(panel.demands)))
        summary = summaries.blank_summaries(len(panel), model.prior.size)
        summaries.summarise(summary, panel.target, known.lifts)
        ahead = Ahead(summary, known.lifts[:, panel.width :], model.head.known_terms(known))
        return Origin(state, panel.demands.elapsed, ahead)

    def _process(self, origin: Origin, spare: int = 0) -> HeadProcess:
        return HeadProcess(self.model, self.model.head, origin, spare)

    def paths(self, origin: Origin, keys: np.ndarray, num_paths: int, horizon: int) -> np.ndarray:
        return sample_paths(
            self._process(origin, len(origin) * num_paths), keys, num_paths, horizon
        )

    def hazard_curve(self, panel: Panel, periods: int) -> np.ndarray:
        if not self.model.architecture.has_hazard:
            return super().hazard_curve(panel, periods)
        known = self.model.known.known(panel, 0, first=panel.width)
        # Go back to the last demand by cutting off what came after it.
        width = panel.demands.periods.max(initial=-1) + 1
        ordinary = replace(
            known,
            lifts=np.pad(known.lifts[:, :width], [(0, 0), (0, periods), (0, 0)], constant_values=1),
            features=np.zeros((1, periods, known.features.shape[2]), dtype=np.float32),
        )
        demands = replace(panel.demands, elapsed=np.zeros(1))
        panel = replace(panel, target=panel.target[:, :width].copy(), demands=demands)
        return self._hazards(self._origin(panel, ordinary), periods)

    def time_to_next_demand(self, panel: Panel, periods: int) -> np.ndarray:
        return masses(self._hazards(self.origin(panel, periods), periods))

    def log_likelihood(self, panel: Panel) -> float:
        model, known = self.model, self.model.known.known(panel, 0, first=0)
        demands = known.ordinary(panel.demands)
        history = demands.history(demands.bounds[:1], demands.bounds[1:], demands.elapsed)
        blank = summaries.blank_summaries(1, model.prior.size)
        ahead = Ahead(blank, known.lifts, model.head.known_terms(known))
        process = self._process(Origin(model.recurrence.start(history), np.zeros(1), ahead))
        target, total = panel.target[0], 0.0
        if not model.architecture.censoring and len(demands.periods):
            target = target[: demands.periods[-1] + 1]
        for demand, tick in zip(target[:, None], ticks(target[None])[0], strict=True):
            if np.isnan(demand[0]):
                process.skip(tick)
                continue
            hazard, rows = process.hazard(), np.flatnonzero(demand)
            total += np.log(max(hazard[0] if demand[0] else 1 - hazard[0], 1e-30))
            total += process.log_size_mass(rows, demand[rows]).sum()
            process.advance(rows, demand[rows])
        return float(total)

    def _hazards(self, origin: Origin, periods: int) -> np.ndarray:
        if not self.model.architecture.has_hazard:
            return super()._hazards(origin, periods)
        process, hazards = self._process(origin), np.empty(periods)
        for period in range(periods):
            hazards[period] = process.hazard()[0]
            process.advance(np.zeros(0, dtype=np.int64), np.zeros(0))
        return hazards
