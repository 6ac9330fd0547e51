"""The vector forms of exp, log and atan2, against the C library's."""

import numpy as np
import pytest

from dronecell_env.kernels import elementary, simd
from dronecell_env.kernels.compiling import _compiler

compiled = _compiler(cached=False)


@compiled
def all_three(x, y, out):
    for i in range(0, len(x), simd.WIDTH):
        simd.store(out[0], i, elementary.exp(simd.load(x, i)))
        simd.store(out[1], i, elementary.log(simd.load(y, i)))
        simd.store(out[2], i, elementary.atan2(simd.load(y, i), simd.load(x, i)))


def results(x, y):
    x, y = (np.array(values, float) for values in np.broadcast_arrays(x, y))
    out = np.empty((3, len(x)))
    all_three(x, y, out)
    return out


def test_exp_is_right_over_the_whole_range():
    x = np.random.default_rng(0).uniform(-700, 700, 10_001)
    np.testing.assert_allclose(results(x, 1)[0], np.exp(x), rtol=1e-15)


def test_log_is_right_over_the_whole_range_and_near_one():
    rng = np.random.default_rng(0)
    y = np.append(10 ** rng.uniform(-300, 300, 10_001), 1 + rng.normal(0, 1e-6, 1000))
    np.testing.assert_allclose(results(0, y)[1], np.log(y), rtol=1e-15)


def test_atan2_is_right_in_the_first_quadrant():
    x, y = 10 ** np.random.default_rng(0).uniform(-3, 6, (2, 10_001))
    x[:10], y[10:20] = 0, 0
    np.testing.assert_allclose(results(x, y)[2], np.arctan2(y, x), rtol=0, atol=1e-15)


def test_the_ends_of_the_ranges():
    exp, log, _ = results([-np.inf, -800, 0, 800], [0, np.inf, 1, 1])
    assert exp[:3].tolist() == [0, 0, 1]
    assert exp[3] == pytest.approx(np.exp(709))
    assert log[:3].tolist() == [-np.inf, np.inf, 0]
    assert np.isfinite(results([0], [0])[2]).all()
