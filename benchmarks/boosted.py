"""The practitioner's peer: global LightGBM quantile models, direct for each step and for the total.

Each model minimises the very loss that is scored, on lags, rolling statistics, the calendar,
last year's demand, the catalogue's level and known covariates. One setting for all tasks.
"""

import warnings

import lightgbm as lgb
import numpy as np
import pandas as pd

LEVELS = (0.5, 0.8, 0.9, 0.95, 0.99)
YEAR = {"M": 12, "W": 52, "D": 364, "Q": 4}
SPANS = {"D": (3, 7, 14, 28, 84, 364, 9999), "h": (6, 24, 72, 168, 336, 672, 9999)}
SETTINGS = {
    "learning_rate": 0.07,
    "num_leaves": 31,
    "min_data_in_leaf": 150,
    "feature_fraction": 0.6,
    "lambda_l2": 5,
    "max_bin": 63,
    "verbose": -1,
    "num_threads": 1,
    "seed": 0,
}


def _stacked(task, field):
    return np.stack([entry[field] for entry in task.entries]) if field in task.entries[0] else None


class Features:
    def __init__(self, task):
        self.y, self.h = _stacked(task, "target")[:, : -task.horizon], task.horizon
        self.known = _stacked(task, "feat_dynamic_real")
        self.static = _stacked(task, "feat_static_cat")
        start = task.entries[0]["start"]
        self.kind = start.freqstr[0]
        self.year = YEAR.get(self.kind, 0)
        dates = pd.period_range(start, periods=self.y.shape[1] + self.h).to_timestamp()
        self.calendar = {"D": [dates.dayofweek, dates.day], "h": [dates.hour, dates.dayofweek]}.get(
            self.kind, []
        )
        self.cycle = {"D": 7, "h": 24}.get(self.kind, 0)
        if self.year and self.y.shape[1] > 1.2 * self.year:
            self.calendar.append(dates.dayofyear)
        self.spans = SPANS.get(self.kind, (2, 4, 8, 13, 26, 52, 9999))
        y = np.nan_to_num(self.y)
        self.seen = ~np.isnan(self.y)
        self.sums = [self._running(a) for a in (self.seen, y, y > 0, y**2)]
        self.last = np.maximum.accumulate(np.where(y > 0, np.arange(y.shape[1]), -1), axis=1)
        self.first = np.where((y > 0).any(axis=1), (y > 0).argmax(axis=1), y.shape[1])
        self.typical = np.median(y[y > 0])
        self.crowd = self._running(
            np.sqrt(y).sum(axis=0)[None] / np.maximum(self.seen.sum(axis=0), 1)
        )[0]
        if self.known is not None:
            self.known_sums = [
                self._running(k) for k in np.nan_to_num(self.known).transpose(1, 0, 2)
            ]
            self.known_y = [
                self._running(k[:, : y.shape[1]] * y)
                for k in np.nan_to_num(self.known).transpose(1, 0, 2)
            ]

    @staticmethod
    def _running(a):
        return np.pad(np.cumsum(a, axis=1, dtype=float), [(0, 0), (1, 0)])

    def _window(self, i, stop, span):
        stop = np.maximum(stop, 0)
        return [s[i, stop] - s[i, np.maximum(stop - span, 0)] for s in self.sums]

    def _crowd(self, stop, span):
        stop = np.maximum(stop, 0)
        start = np.maximum(stop - span, 0)
        return (self.crowd[stop] - self.crowd[start]) / (stop - start)

    def _lag(self, i, t):
        return np.where(t >= 0, self.y[i, np.maximum(t, 0)], np.nan)

    def rows(self, i, origin, step):
        """Features and scale. `step` None describes the horizon's total."""
        _, total, count, _ = self._window(i, origin, self.spans[4])
        _, ever, ever_count, _ = self._window(i, origin, 9999)
        scale = (total + (ever + 0.5 * self.typical) / (ever_count + 0.5)) / (count + 1)
        last = self.last[i, origin - 1]
        x = [
            scale,
            origin - last,
            np.clip(origin - self.first[i], 0, 60),
            self._lag(i, last) / scale,
        ]
        x += [self._lag(i, origin - k) / scale for k in (1, 2, 3)]
        for span in self.spans:
            n, total, count, squares = self._window(i, origin, span)
            x += [total / n / scale, count / n, total / count / scale]
            if span > 12:
                x += [np.sqrt(squares / count) / scale]
        recent = np.stack([self._lag(i, origin - k) for k in range(1, 29)])
        x += [np.nanmax(recent, axis=0) / scale, np.nanmax(recent[:8], axis=0) / scale]
        width = self.h if step is None else 1
        at = origin if step is None else origin + step
        if step is not None:
            x += [step]
            if self.cycle:
                same = np.stack(
                    [self._lag(i, at - self.cycle * (step // self.cycle + k)) for k in range(1, 13)]
                )
                x += [
                    np.nanmean(same[:4], axis=0) / scale,
                    np.nanmean(same, axis=0) / scale,
                    np.nanmean(same > 0, axis=0),
                ]
        x += [np.asarray(c)[at] for c in self.calendar]
        if self.year and self.y.shape[1] > 1.2 * self.year:
            pad = self.year // 40
            stop = np.minimum(at + width + pad - self.year, origin)
            n, total, _, _ = self._window(i, stop, width + 2 * pad)
            m, before, _, _ = self._window(i, origin - self.year, self.spans[2])
            x += [total / n / scale, (total / n + 0.1 * scale) / (before / m + 0.1 * scale)]
            x += [
                self._crowd(stop, width + 2 * pad) / self._crowd(origin - self.year, self.spans[2])
            ]
        if self.known is not None:
            for s, sy in zip(self.known_sums, self.known_y, strict=True):
                now = (s[i, at + width] - s[i, at]) / width
                x += [now, s[i, at] - s[i, at - 1]]
                for span in (self.spans[1], self.spans[4]):
                    start = np.maximum(origin - span, 0)
                    usual = (s[i, origin] - s[i, start]) / (origin - start)
                    x += [usual, (now + 0.01) / (usual + 0.01)]
                start = np.maximum(origin - self.spans[5], 0)
                x += [(sy[i, origin] - sy[i, start]) / (s[i, origin] - s[i, start]) / scale]
        if self.static is not None:
            x += list(self.static[i].T)
        return np.nan_to_num(
            np.column_stack(x).astype("float32"), nan=np.nan, posinf=np.nan, neginf=np.nan
        ), scale


def _fit_predict(x, y, weight, new, with_mean):
    data = lgb.Dataset(x, y, weight=weight / weight.mean(), params=SETTINGS, free_raw_data=False)
    rounds = int(np.clip(np.sqrt(len(y)) / 2, 40, 180))
    out = [
        lgb.train({**SETTINGS, "objective": "quantile", "alpha": q}, data, rounds).predict(new)
        for q in LEVELS
    ]
    mean = None
    if with_mean:
        mean = lgb.train(
            {**SETTINGS, "objective": "tweedie", "tweedie_variance_power": 1.1}, data, rounds
        ).predict(new)
    return np.sort(np.maximum(out, 0), axis=0), mean


def forecast(task, rows=200_000):
    """Quantiles of periods (levels, items, horizon) and of totals (levels, items), and the mean."""
    warnings.simplefilter("ignore")
    f, rng = Features(task), np.random.default_rng(0)
    (n, length), h = f.y.shape, task.horizon

    def draw(count, last_origin):
        chance = np.exp(np.arange(last_origin + 1) / (0.4 * length)) * (
            np.arange(last_origin + 1) >= min(4, last_origin)
        )
        return rng.integers(n, size=count), rng.choice(
            last_origin + 1, count, p=chance / chance.sum()
        )

    i, origin = draw(rows, length - 1)
    i, origin, step = np.unique(np.stack([i, origin, rng.integers(h, size=rows)]), axis=1)
    keep = origin + step < length
    i, origin, step = i[keep], origin[keep], step[keep]
    keep = f.seen[i, origin + step]
    i, origin, step = i[keep], origin[keep], step[keep]
    x, scale = f.rows(i, origin, step)
    new, new_scale = f.rows(
        np.repeat(np.arange(n), h), np.full(n * h, length), np.tile(np.arange(h), n)
    )
    periods, mean = _fit_predict(x, f.y[i, origin + step] / scale, scale, new, True)
    periods, mean = (periods * new_scale).reshape(-1, n, h), (mean * new_scale).reshape(n, h)

    i, origin = np.unique(np.stack(draw(rows // 3, length - h)), axis=1)
    seen, total, _, _ = f._window(i, origin + h, h)
    i, origin, total = i[seen > 0.8 * h], origin[seen > 0.8 * h], total[seen > 0.8 * h]
    x, scale = f.rows(i, origin, None)
    new, new_scale = f.rows(np.arange(n), np.full(n, length), None)
    totals, _ = _fit_predict(x, total / scale, scale, new, False)
    return periods, totals * new_scale, mean
