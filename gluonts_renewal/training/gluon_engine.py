"""Running `gluonts.mx.Trainer` on the network: the schedule, the guards and checkpoints."""

import copy
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from gluonts.env import env
from threadpoolctl import threadpool_limits

from gluonts_renewal import progress
from gluonts_renewal.errors import RenewalError
from gluonts_renewal.networks.mxnet import (
    Callback,
    CallbackList,
    LearningRateReduction,
    Trainer,
    WarmStart,
    mx,
    ndarray,
)
from gluonts_renewal.networks.network import RenewalNetwork
from gluonts_renewal.networks.recurrences import Weights
from gluonts_renewal.training.checkpoints import Checkpoints
from gluonts_renewal.training.pool import Batch, Pool
from gluonts_renewal.training.schedule import Recipe

_WARM_UP_STEPS = 20


def train_network(
    network: RenewalNetwork,
    pool: Pool,
    validation: Pool | None,
    recipe: Recipe,
    given_trainer: Trainer | None,
    seed: int,
    earlier: Weights,
    checkpoints: Checkpoints | None,
) -> Weights:
    """Train from ``earlier`` weights or a checkpoint. A given trainer keeps its own schedule."""
    first_epoch, weights = (checkpoints and checkpoints.latest()) or (0, earlier)
    trainer = copy.copy(given_trainer) if given_trainer else _own_trainer(recipe)
    network.start_from(np.random.default_rng([seed, 1]), weights, trainer.ctx)
    if not network.weights() or not len(pool) or first_epoch >= trainer.epochs:
        return network.weights()  # Item means alone need no gradient.

    def batches(epoch: int) -> Iterator[Batch]:
        rng = np.random.default_rng([seed, 2, epoch])
        return pool.random_batches(recipe.batch_size, trainer.num_batches_per_epoch, rng)

    if network.architecture.dropout_rate:
        mx.random.seed(seed % 2**31)
    run = _Run(network, trainer, first_epoch, checkpoints)
    callbacks = [run, *_fresh_callbacks(trainer)]
    if not given_trainer:
        callbacks.append(_CosineSchedule(network, run))
        if validation:
            callbacks.append(_KeepBest(network))
    trainer.callbacks, trainer.epochs = CallbackList(callbacks), trainer.epochs - first_epoch
    training = _Repeatable(lambda: run.checked(batches(run.epoch)))
    checking = validation and _Repeatable(
        lambda: run.checked(validation.all_batches(recipe.batch_size))
    )

    with (
        _interruptible(),
        progress.task("Training", run.total_steps - run.steps) as run.count_off,
        env._let(use_tqdm=env.use_tqdm if given_trainer else False),
        threadpool_limits(1),
        warnings.catch_warnings(),
    ):
        # Every network gets the same batches, and each uses what its parts need.
        warnings.filterwarnings("ignore", "The .* input to HybridBlock is not used")
        trainer(network, training, checking or None)
    return network.weights()


def _fresh_callbacks(trainer: Trainer) -> list[Callback]:
    """One run must not lower the next one's learning rate. The estimator sees to a warm start."""
    return [
        copy.deepcopy(each) if isinstance(each, LearningRateReduction) else each
        for each in trainer.callbacks.callbacks
        if not isinstance(each, WarmStart)
    ]


def _own_trainer(recipe: Recipe) -> Trainer:
    return Trainer(
        ctx=mx.cpu(),
        epochs=recipe.epochs,
        num_batches_per_epoch=recipe.num_batches_per_epoch,
        learning_rate=recipe.learning_rate,
        weight_decay=recipe.weight_decay,
        add_default_callbacks=False,
    )


@contextmanager
def _interruptible() -> Iterator[None]:
    """The trainer answers Ctrl-C with a warning and half-trained weights. Stop instead."""
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Detected KeyboardInterrupt")
        try:
            yield
        except UserWarning as warning:
            if isinstance(warning.__context__, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            raise


class _Repeatable:
    def __init__(self, start: Callable[[], Iterator[Any]]) -> None:
        self._start = start

    def __iter__(self) -> Iterator[Any]:
        return self._start()


class _Run(Callback):
    """Follows the trainer, which would skip a loss that is not finite and carry on."""

    count_off: Callable[[int], None]

    def __init__(
        self, network: RenewalNetwork, trainer: Trainer, epoch: int, checkpoints: Checkpoints | None
    ) -> None:
        self._network, self._context, self._checkpoints = network, trainer.ctx, checkpoints
        self.epoch, self.steps = epoch, epoch * trainer.num_batches_per_epoch
        self.total_steps = trainer.epochs * trainer.num_batches_per_epoch
        self._awaiting_loss = False

    def checked(self, batches: Iterator[Batch]) -> Iterator[dict[str, Any]]:
        for batch in batches:
            self._require_finite(not self._awaiting_loss)
            self._awaiting_loss = True
            yield {name: ndarray(batch[name], self._context) for name in self._network.input_names}

    def _require_finite(self, finite: bool) -> None:
        if not finite:
            raise RenewalError(
                f"Training stopped in epoch {self.epoch + 1}, as the loss is no longer finite. "
                "Lower the learning rate, or look for extreme values in the data."
            )

    def on_train_batch_end(self, **_: Any) -> bool:
        self._awaiting_loss, self.steps = False, self.steps + 1
        self.count_off(1)
        return True

    def on_validation_batch_end(self, **_: Any) -> bool:
        self._awaiting_loss = False
        return True

    def on_train_epoch_end(self, **_: Any) -> bool:
        weights = self._network.weights()
        finite = all(np.isfinite(each).all() for each in weights.values())
        self._require_finite(finite and not self._awaiting_loss)
        self.epoch += 1
        if self._checkpoints:
            self._checkpoints.save(self.epoch, weights)
        return True


class _CosineSchedule(Callback):
    def __init__(self, network: RenewalNetwork, run: _Run) -> None:
        self._parameters, self._run = list(network.collect_params().values()), run
        self._first_step = run.steps
        self.on_train_batch_end()

    def on_train_batch_end(self, **_: Any) -> bool:
        steps, total = self._run.steps, self._run.total_steps
        # Adam's moments start afresh after a checkpoint too, so the warm-up does.
        warm_up = min((steps - self._first_step + 1) / min(_WARM_UP_STEPS, total / 10), 1)
        for parameter in self._parameters:
            parameter.lr_mult = warm_up * (1 + math.cos(math.pi * steps / total)) / 2
        return True


class _KeepBest(Callback):
    """Ends on the weights of the epoch with the lowest validation loss."""

    def __init__(self, network: RenewalNetwork) -> None:
        self._network, self._loss, self._weights = network, math.inf, network.weights()

    def on_validation_epoch_end(self, epoch_loss: float, **_: Any) -> bool:
        if epoch_loss < self._loss:
            self._loss, self._weights = epoch_loss, self._network.weights()
        return True

    def on_train_end(self, **_: Any) -> None:
        for name, parameter in self._network.collect_params().items():
            parameter.set_data(mx.nd.array(self._weights[name]))
