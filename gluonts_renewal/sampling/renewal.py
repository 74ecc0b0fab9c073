"""The sampler of models whose intervals the modulator sets, with their exact diagnostics."""

from dataclasses import replace

import numpy as np

from gluonts_renewal.data.panel import Panel
from gluonts_renewal.networks.recurrences import interval_parameters, size_parameters
from gluonts_renewal.sampling.process import Origin, Process
from gluonts_renewal.sampling.sampler import Sampler, size_log_likelihood
from gluonts_renewal.sampling.stepped import sample_paths


class RenewalSampler(Sampler):
    def origin(self, panel: Panel, horizon: int, seed: int = 0) -> Origin:
        head = self.model.ahead(panel, horizon) if self.model.context and horizon else None
        return Origin(self.model.state(panel), panel.demands.elapsed, head)

    def paths(self, origin: Origin, keys: np.ndarray, num_paths: int, horizon: int) -> np.ndarray:
        process = Process(self.model, origin, spare=len(origin) * num_paths)
        return sample_paths(process, keys, num_paths, horizon)

    def hazard_curve(self, panel: Panel, periods: int) -> np.ndarray:
        return self._hazards(replace(self.origin(panel, 0), elapsed=np.zeros(1)), periods)

    def time_to_next_demand(self, panel: Panel, periods: int) -> np.ndarray:
        return masses(self._hazards(self.origin(panel, 0), periods))

    def exact_mean(self, panel: Panel, periods: int) -> np.ndarray:
        """Appendix S2 of the paper for the first period, and the renewal equation after it."""
        parts = self.model.architecture
        if parts.has_head or parts.is_continuous or (periods > 1 and parts.modulator != "static"):
            return super().exact_mean(panel, periods)
        chances = self.time_to_next_demand(panel, periods)
        intervals = masses(self.hazard_curve(panel, periods))
        for period in range(1, periods):
            chances[period] += chances[:period] @ intervals[period - 1 :: -1]
        return chances * size_parameters(self.model.state(panel))[0]

    def log_likelihood(self, panel: Panel) -> float:
        model, demands = self.model, panel.demands
        intervals, sizes = model.recurrence.distributions
        history = demands.history(demands.bounds[:1], demands.bounds[1:], demands.elapsed)
        state, total = model.recurrence.start(history), 0.0
        for rows, pairs in model.recurrence.replay(state, history):
            total += intervals.log_mass(np, pairs[:, 0], *interval_parameters(state[rows])).sum()
            if not model.context:
                total += sizes.log_mass(np, pairs[:, 1], *size_parameters(state[rows])).sum()
        if model.architecture.censoring:
            total += intervals.log_survival(np, history.elapsed, *interval_parameters(state)).sum()
        if model.context and len(demands.sizes):
            forecast = model.from_origins(panel, demands.items, demands.periods, 1)
            total += size_log_likelihood(model, forecast, demands.sizes)
        return float(total)

    def _hazards(self, origin: Origin, periods: int) -> np.ndarray:
        """Of each period ahead, had none of them a demand."""
        parameters = (np.repeat(each, periods) for each in interval_parameters(origin.state))
        ages = origin.elapsed + np.arange(1, periods + 1)
        return self.model.architecture.interval_distribution.hazard(ages, *parameters)


def masses(hazards: np.ndarray) -> np.ndarray:
    """The probability that the first demand falls in each period."""
    return hazards * np.cumprod(np.concatenate([[1], 1 - hazards[:-1]]))
