"""Passing arrays to kernels as rows, and sharing work among threads."""

import threading

import numpy as np
import pytest

from dronecell_env.kernels.rows import as_rows
from dronecell_env.kernels.threads import for_each


@pytest.mark.parametrize(
    ("shape", "groups"), [((), 1), ((5,), 1), ((2, 1, 5), 2), ((2, 1, 1), 2), ((3, 5), 6), ((2, 3, 5), 6)]
)
def test_rows_repeat_nothing_along_the_last_leading_axes(shape, groups):
    values = np.random.default_rng(0).random(shape)
    rows = as_rows(np.broadcast_to(values, shape), (2, 3), 5)
    assert rows.shape == (groups, 5) and rows.flags.carray
    assert np.array_equal(rows.repeat(6 // groups, axis=0), np.broadcast_to(values, (2, 3, 5)).reshape(6, 5))


def test_each_item_is_done_once_and_by_several_threads():
    done, together = [], threading.Barrier(2, timeout=60)

    def work(item):
        if item < 2:
            together.wait()
        done.append(item)

    for_each(work, range(50), 2)
    assert sorted(done) == list(range(50))


def test_an_error_in_a_helper_reaches_the_caller():
    together = threading.Barrier(2, timeout=60)

    def work(item):
        together.wait()
        if threading.current_thread() is not threading.main_thread():
            raise KeyError("from the helper")

    with pytest.raises(KeyError, match="from the helper"):
        for_each(work, range(2), 2)
