"""MXNet, imported so that it also loads beside NumPy 1.24 to 1.26, which Python 3.12 needs."""

import numpy as np

_lacks_bool = "bool" not in vars(np)
if _lacks_bool:
    vars(np)["bool"] = bool
try:
    import mxnet as mx
    from gluonts.mx import Trainer
    from gluonts.mx.distribution import DistributionOutput
    from gluonts.mx.model.estimator import TrainOutput
    from gluonts.mx.trainer.callback import Callback, CallbackList, WarmStart
    from gluonts.mx.trainer.learning_rate_scheduler import LearningRateReduction
    from mxnet import gluon
finally:
    if _lacks_bool:
        del vars(np)["bool"]

__all__ = [
    "Callback",
    "CallbackList",
    "DistributionOutput",
    "LearningRateReduction",
    "TrainOutput",
    "Trainer",
    "WarmStart",
    "gluon",
    "mx",
    "ndarray",
]


def ndarray(values: np.ndarray, context: mx.Context) -> mx.nd.NDArray:
    """As `mx.nd.array`, whose general indexing code would take a third of each training step."""
    array = mx.nd.empty(values.shape, context, values.dtype)
    array._sync_copyfrom(values)
    return array
