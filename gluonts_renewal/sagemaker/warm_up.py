"""A first forecast compiles the sampler. A server makes it before any client has to wait."""

import numpy as np
import pandas as pd
from gluonts.model import Predictor

from gluonts_renewal.model.predictor import RenewalPredictor


def warm_up(predictor: Predictor) -> None:
    target = np.tile([0.0, 2, 0, 1], 6)
    periods = np.flatnonzero(target)
    entry = {
        "start": pd.Period("2024-01-01", getattr(predictor, "freq", None) or "D"),
        "target": target,
        "order_times": periods + 0.5,
        "order_sizes": target[periods],
    }
    if isinstance(predictor, RenewalPredictor):
        covariates, categories, reals = predictor._model.input_counts
        length = len(target) + predictor.lead_time + predictor.prediction_length
        fields = {
            "feat_dynamic_real": np.ones((covariates, length)),
            "feat_static_cat": np.zeros(categories, int),
            "feat_static_real": np.ones(reals),
        }
        entry |= {name: values for name, values in fields.items() if values.size}
    list(predictor.predict([entry], num_samples=100))
