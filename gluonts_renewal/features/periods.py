"""The features of each period ahead that follow from its lifts."""

import numpy as np

from gluonts_renewal.compiled import compiled, inlined


@compiled
def describe_periods(
    calendar: np.ndarray,
    response: np.ndarray,
    lifts: np.ndarray,
    own: np.ndarray,
    items: np.ndarray,
    origins: np.ndarray,
    baselines: np.ndarray,
    out: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Write `names.PERIOD` into ``out``, and return each period's chance of demand and its level.

    ``calendar`` and ``response`` are the catalogue's lifts, and ``lifts`` and ``own`` come from
    `effects.own_lifts`. Periods beyond ``calendar`` have no chance.
    """
    chances, levels = np.zeros(out.shape), np.ones(out.shape)
    done, recent_response, recent_lift = 0, 0.0, 0.0
    for window, item in enumerate(items):
        if window and item != items[window - 1]:
            done, recent_response, recent_lift = 0, 0.0, 0.0
        origin, baseline = origins[window], baselines[window]
        for t in range(max(done, origin - 40), origin):
            recent_response += 0.2 * (_log(response[item, t]) - recent_response)
            recent_lift += 0.2 * (_log(lifts[item, t]) - recent_lift)
        done, smoothed = origin, recent_response
        previous = _log(response[item, origin - 1]) if origin else 0.0

        for step in range(min(out.shape[1], calendar.shape[1] - origin)):
            t, features, factors = origin + step, out[window, step], own[window, step]
            lift = calendar[item, t] * response[item, t] * factors[0] * factors[3]
            # As in `summaries.record`, what cannot show in the chance shows in the size.
            chance = -np.expm1(lift * np.log1p(-baseline["chance"]))
            size_lift = lift * baseline["chance"] / chance if lift else 1.0
            chances[window, step], levels[window, step] = chance, baseline["level"] * size_lift

            now = _log(response[item, t])
            features["step"][0] = 3 * (step + 1) / (step + 16) - 1
            features["step"][1] = 3 / (step + 1.5)
            features["shared_lift"][0] = 2 * _log(calendar[item, t])
            features["shared_lift"][1] = 2 * now
            for k in range(6):
                against = factors[k - k % 3] if k % 3 else 1.0
                features["own_lift"][k] = 2 * _log(factors[k] / against)
            features["lift_split"][0] = _log(chance / baseline["chance"])
            features["lift_split"][1] = 2 * _log(size_lift)
            features["covariate_change"][0] = 2 * (now - previous)
            features["covariate_change"][1] = 2 * (now - smoothed)
            features["covariate_change"][2] = 2 * (now - recent_response)
            features["lift_change"] = _log(lift) - recent_lift
            previous, smoothed = now, smoothed + 0.2 * (now - smoothed)
    return chances, levels


@inlined
def _log(factor: float) -> float:
    """Finite for a closed period too."""
    return 0.0 if factor == 1 else np.log(max(factor, 0.02))
