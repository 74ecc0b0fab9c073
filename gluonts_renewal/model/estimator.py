"""The GluonTS estimators."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from gluonts.core.component import validated
from gluonts.dataset import Dataset
from gluonts.model.estimator import Estimator
from gluonts.model.predictor import Predictor
from gluonts.transform import Identity

from gluonts_renewal.data.panel import Panel, panels
from gluonts_renewal.errors import RenewalError, unknown_name
from gluonts_renewal.features.calendar import frequency_name
from gluonts_renewal.model import options
from gluonts_renewal.model.hyperparameters import coerced
from gluonts_renewal.model.predictor import RenewalPredictor
from gluonts_renewal.model.presets import CONTINUOUS_PRESETS, DISCRETE_PRESETS, overridden
from gluonts_renewal.networks import architecture as parts
from gluonts_renewal.networks.fitted import Fitted
from gluonts_renewal.networks.mxnet import DistributionOutput, Trainer, TrainOutput, WarmStart
from gluonts_renewal.training.fitting import Job, fit_model
from gluonts_renewal.training.subset import bounded_subset


class RenewalEstimator(Estimator):
    """Forecasts intermittent demand as a renewal process: when the next demand comes, how large.

    With only ``prediction_length`` it is the default model, which has nothing to tune. The first
    twelve parameters are those of ``DeepRenewalProcessEstimator``, in the same order.

    Parameters
    ----------
    prediction_length
        The number of periods to forecast.
    context_length
        The latest periods whose demands the modulator reads. By default the LSTM reads enough
        for a dozen demands, and the other modulators read everything.
    num_cells, num_layers, dropout_rate
        The size of the LSTM, and the dropout on its output.
    interval_distr_output, size_distr_output
        ``PoissonOutput()`` or ``NegativeBinomialOutput()``, in place of ``interval`` and ``size``.
    train_sampler, validation_sampler, dtype
        Accepted for scripts that pass them. They have no effect.
    trainer
        A `gluonts.mx.Trainer`, in place of the schedule that is adapted to the data.
    batch_size
        The windows of history in a batch.
    num_parallel_samples
        The paths in a forecast, unless ``predict`` is given ``num_samples``.
    freq
        Needed only for entries whose start is not a `pandas.Period`.
    lead_time
        The periods between the end of the history and the start of the forecast.
    modulator
        "rnn", "static", "ewma" or "stationary".
    interval
        "hazard" (the default), "geometric", "poisson" or "negative_binomial".
    size
        "mixture" (the default), "poisson" or "negative_binomial".
    censoring
        Whether the zeros since the last demand count as evidence.
    alpha, size_alpha, learn_alpha
        For "ewma": the weight of the newest interval, that of the newest size if it differs, and
        whether they are only where learning starts.
    epochs, num_batches_per_epoch, learning_rate, weight_decay
        Each overrides one setting of the adapted schedule.
    seed
        Makes training and forecasts repeatable. By default NumPy's global generator draws one.
    """

    _presets: ClassVar[Mapping[str, Mapping[str, Any]]] = DISCRETE_PRESETS
    _intervals: ClassVar[Collection[str]] = parts.DISCRETE_INTERVALS
    _sizes: ClassVar[Collection[str]] = parts.SIZES

    @validated()
    def __init__(
        self,
        prediction_length: int,
        context_length: int | None = None,
        num_cells: int | None = None,
        num_layers: int = 1,
        dropout_rate: float = 0.0,
        interval_distr_output: DistributionOutput | None = None,
        size_distr_output: DistributionOutput | None = None,
        train_sampler: Any = None,
        validation_sampler: Any = None,
        trainer: Trainer | None = None,
        batch_size: int | None = None,
        num_parallel_samples: int = 250,
        freq: str | None = None,
        lead_time: int = 0,
        modulator: str = "rnn",
        interval: str | None = None,
        size: str | None = None,
        censoring: bool = True,
        alpha: float = 0.1,
        size_alpha: float | None = None,
        learn_alpha: bool = False,
        epochs: int | None = None,
        num_batches_per_epoch: int | None = None,
        learning_rate: float | None = None,
        weight_decay: float | None = None,
        seed: int | None = None,
        dtype: Any = None,
    ) -> None:
        options.check(locals())
        super().__init__(lead_time=lead_time)
        self.prediction_length, self.num_parallel_samples = prediction_length, num_parallel_samples
        self.freq, self.trainer, self.seed = freq, trainer, seed
        self.modulator = options.one_of("modulator", modulator, parts.MODULATORS)
        self.interval = options.law("interval", interval, interval_distr_output, self._intervals)
        self.size = options.law("size", size, size_distr_output, self._sizes)
        self.context_length, self.batch_size = context_length, batch_size
        self._architecture = parts.Architecture(
            self.modulator,
            self.interval,
            self.size,
            censoring,
            alpha=alpha,
            size_alpha=size_alpha or alpha,
            learn_alpha=learn_alpha,
            num_cells=num_cells or (4 if self.interval == "hazard" else 20),
            num_layers=num_layers,
            dropout_rate=dropout_rate,
            context_length=context_length,
        )
        recipe = {
            "epochs": epochs,
            "num_batches_per_epoch": num_batches_per_epoch,
            "batch_size": batch_size,
            "learning_rate": learning_rate,
            "weight_decay": weight_decay,
        }
        self._choices = {name: value for name, value in recipe.items() if value is not None}

    @classmethod
    def from_paper(cls, name: str, prediction_length: int, **settings: Any) -> "RenewalEstimator":
        """One of `PAPER_MODELS`. A continuous-time name gives a `ContinuousRenewalEstimator`."""
        for kind in (cls, ContinuousRenewalEstimator):
            for preset, choices in kind._presets.items():
                if preset.casefold() == name.casefold():
                    return kind(prediction_length, **overridden(choices, settings))
        raise unknown_name("paper model", name, {**cls._presets, **CONTINUOUS_PRESETS})

    @classmethod
    def from_hyperparameters(cls, **hyperparameters: Any) -> "RenewalEstimator":
        """Build from strings. As in GluonTS, names that are not parameters are passed over."""
        preset = hyperparameters.get("preset", "default")
        settings = coerced(cls, hyperparameters)
        if preset.casefold() == "continuous":
            return ContinuousRenewalEstimator(**settings)
        return (
            cls(**settings)
            if preset.casefold() == "default"
            else cls.from_paper(preset, **settings)
        )

    def train(
        self,
        training_data: Dataset,
        validation_data: Dataset | None = None,
        *_: Any,
        checkpoint_dir: Path | None = None,
        **loader_options: Any,
    ) -> RenewalPredictor:
        """Fit the model. With ``validation_data``, keep the epoch that fits its latest part best.

        With ``checkpoint_dir``, save after each epoch, and resume if the same job was cut short.
        GluonTS's loader options, such as ``cache_data``, are accepted and not needed.
        """
        options.check_loader_options(loader_options)
        return self._train(None, training_data, validation_data, checkpoint_dir).predictor

    def train_from(
        self,
        predictor: Predictor,
        training_data: Dataset,
        validation_data: Dataset | None = None,
        *_: Any,
        checkpoint_dir: Path | None = None,
        **loader_options: Any,
    ) -> RenewalPredictor:
        """As `train`, starting from an earlier predictor. Items and categories may be new."""
        options.check_loader_options(loader_options)
        earlier = options.compatible_model(predictor, self._architecture)
        return self._train(earlier, training_data, validation_data, checkpoint_dir).predictor

    def train_model(
        self, training_data: Dataset, validation_data: Dataset | None = None, **loader_options: Any
    ) -> TrainOutput:
        """As `train`, giving the Gluon network too."""
        options.check_loader_options(loader_options)
        return self._train(None, training_data, validation_data, None)

    def _train(
        self,
        earlier: Fitted | None,
        training_data: Dataset,
        validation_data: Dataset | None,
        checkpoint_dir: Path | None,
    ) -> TrainOutput:
        for callback in self.trainer.callbacks.callbacks if self.trainer else ():
            if isinstance(callback, WarmStart) and earlier is None:
                earlier = options.compatible_model(callback.predictor, self._architecture)
        seed = self.seed
        if seed is None:
            # A job that resumes must make the same draws as the one that was cut short.
            seed = 0 if checkpoint_dir else int(np.random.randint(2**31))
        training = self._panels(training_data, seed)
        if not training:
            raise RenewalError("The training data is empty. Give at least one item.")
        validation = [] if validation_data is None else self._panels(validation_data, seed)
        job = Job(self._architecture, self._choices, self.trainer, seed, checkpoint_dir, earlier)
        model, network = fit_model(job, training, validation)
        predictor = RenewalPredictor(
            model,
            prediction_length=self.prediction_length,
            lead_time=self.lead_time,
            freq=frequency_name(training[0].origins[0].freq),
            num_parallel_samples=self.num_parallel_samples,
            seed=seed,
        )
        return TrainOutput(Identity(), network, predictor)

    def _panels(self, dataset: Dataset, seed: int) -> list[Panel]:
        subset = bounded_subset(dataset, np.random.default_rng([seed, 0]))
        return list(panels(subset, orders=self._architecture.is_continuous, freq=self.freq))


class ContinuousRenewalEstimator(RenewalEstimator):
    """The same estimator in continuous time, for a dataset from `orders_to_dataset`.

    ``interval`` is "weibull" (the default) or "exponential", and ``size`` is "negative_binomial"
    (the default) or "poisson". Each forecast also has the sampled ``orders``.
    """

    _presets = CONTINUOUS_PRESETS
    _intervals = parts.CONTINUOUS_INTERVALS
    _sizes = tuple(name for name, law in parts.SIZES.items() if not law.needs_head)
