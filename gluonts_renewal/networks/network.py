"""A modulator, perhaps a head, and the likelihood, composed into one loss.

A batch is a dict of arrays, in which indices are integers. The engines pass on whatever it holds.

=================  ==========================================================================
One row for each   Fields
=================  ==========================================================================
window             ``intervals``, ``sizes`` and ``present``, each (windows, demands), and
                   ``elapsed``, for the modulator
scored demand      ``demand_states``, ``demand_intervals``, ``demand_sizes``, ``demand_weights``
censored interval  ``censored_states``, ``censored_times``, ``censored_weights``
head's window      ``origin_features``, ``origin_states``, ``reals``, ``category_ids``, and
                   ``observed``, (windows, length)
period in it       ``period_features``, ``covariates``, ``period_windows``, ``log_odds``,
                   ``occurred``, ``period_weights``, ``aging``, ``sold_places``
demand in it       ``sold_periods``, ``sold_sizes``, ``sold_weights``, ``levels``, ``shares``,
                   ``shares_above``, ``recalled_means``
=================  ==========================================================================
"""

from dataclasses import dataclass

import numpy as np

from gluonts_renewal.data.demands import CataloguePrior, History
from gluonts_renewal.networks import head, likelihood, modulators
from gluonts_renewal.networks.architecture import CHANNELS, Architecture
from gluonts_renewal.ops import Module, Tensor, Tensors

Batch = dict[str, np.ndarray]
Weights = dict[str, np.ndarray]


@dataclass(frozen=True)
class Network:
    architecture: Architecture
    prior: CataloguePrior
    head_shape: head.HeadShape | None

    @property
    def modulator_prior(self) -> CataloguePrior:
        return modulators.prior_for(self.architecture, self.prior)

    def loss(self, F: Module, weights: Tensors, batch: Tensors) -> Tensor:
        """The weighted negative log-likelihood of a `completed` batch."""
        return self.likelihood(F, weights, batch).loss()

    def likelihood(self, F: Module, weights: Tensors, batch: Tensors) -> likelihood.Likelihood:
        architecture, prior = self.architecture, self.prior
        modulate = modulators.FUNCTIONS[architecture.modulator]
        modulation = modulate(F, architecture, self.modulator_prior, weights, batch)
        outputs = head.head(F, weights, batch, modulation.features) if self.head_shape else None
        return likelihood.Likelihood(F, architecture, prior, weights, batch, modulation, outputs)

    def completed(self, batch: Batch, rng: np.random.Generator | None = None) -> Batch:
        """With the inputs that need no gradient: each item's estimates, and any dropout mask.

        The mask is drawn here, so that both engines share it. Without ``rng`` nothing is dropped.
        """
        architecture, prior, batch = self.architecture, self.modulator_prior, dict(batch)
        history = History(*(batch[name] for name in ("intervals", "sizes", "present", "elapsed")))
        means = modulators.item_means(architecture, prior, history)
        anchors = modulators.anchors(architecture, prior, means)
        scales = modulators.dispersion_scales(architecture, prior, means)
        for column, channel in enumerate(CHANNELS):
            batch[f"{channel}_anchors"] = anchors[:, [column]]
            batch[f"{channel}_scales"] = np.repeat(scales[:, column], history.sizes.shape[1] + 1)
        if architecture.modulator == "rnn" and (rate := architecture.dropout_rate):
            shape = (*history.sizes.shape, architecture.num_cells)
            mask = (rng.random(shape) >= rate) / (1 - rate) if rng else np.ones(shape)
            batch["dropout_mask"] = mask.astype(np.float32)
        return batch

    def weights_by_part(self, rng: np.random.Generator) -> tuple[Weights, Weights, Weights]:
        """The initial weights of the modulator, the head and the likelihood."""
        architecture, shape = self.architecture, self.head_shape
        return (
            modulators.initial_weights(architecture, rng),
            head.initial_weights(architecture, shape, rng) if shape else {},
            likelihood.initial_weights(architecture),
        )

    def initial_weights(self, rng: np.random.Generator, earlier: Weights) -> Weights:
        """Drawn from ``rng``, or copied from ``earlier`` ones where there are some."""
        parts = self.weights_by_part(rng)
        weights = {name: each.astype(np.float32) for part in parts for name, each in part.items()}
        for name in weights.keys() & earlier.keys():
            # New categories add rows after the earlier ones.
            weights[name][: len(earlier[name])] = earlier[name]
        return weights


def is_decayed(name: str) -> bool:
    """Weight decay acts on matrices, and leaves biases, coefficients and dispersions alone."""
    return name.endswith("_weight")
