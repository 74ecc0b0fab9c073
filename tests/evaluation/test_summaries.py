import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from gluonts_renewal.evaluation.summaries import SortedPaths

VALUES = st.sampled_from([0, 0, 0, 1, 1, 2, 999, 1000, 0.5, -1, 1e15])


@given(arrays(float, array_shapes(min_dims=3, max_dims=3, max_side=5), elements=VALUES), VALUES)
def test_quantiles_and_ranks_are_numpys(paths, value):
    ordered, values = SortedPaths(paths), np.full(paths[:, 0].shape, value)
    for level in (0, 0.3, 0.9, 1):
        expected = np.sort(paths, axis=1)[:, round((paths.shape[1] - 1) * level)]
        np.testing.assert_array_equal(ordered[str(level)], expected)
    np.testing.assert_allclose(ordered["mean"], paths.mean(axis=1))
    np.testing.assert_array_equal(ordered.count_below(values), (paths < value).sum(axis=1))
