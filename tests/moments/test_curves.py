import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import nnls

from impactlib.moments.curves import noise_terms


@pytest.mark.parametrize(("max_lag", "active_sets"), [(1, 2), (2, 4), (9, 4), (500, 4)])
def test_noise_terms_are_weighted_non_negative_least_squares(max_lag, active_sets):
    missing, lags = np.random.default_rng(0).normal(size=(200, max_lag)), np.arange(1, max_lag + 1)
    design = np.column_stack([np.ones(max_lag), 1 / lags]) / np.sqrt(lags)[:, None]
    expected = np.array([nnls(design, row / np.sqrt(lags))[0] for row in missing])
    assert len(np.unique(expected > 0, axis=0)) == active_sets
    assert_allclose(noise_terms(missing), expected, atol=1e-12)
