"""Holds scenarios off the ids to what recording_variants.py recorded from a release."""

from pathlib import Path

import numpy as np
import pytest
import recording_variants

STORED = np.load(Path(__file__).parent / "released/0.3.0-variants/variants.npz")


@pytest.mark.parametrize("case", sorted({name.partition(": ")[0] for name in STORED}))
def test_an_episode_off_the_ids(case):
    now = recording_variants.recorded(case)
    np.testing.assert_allclose(now["rewards"], STORED[f"{case}: rewards"], rtol=1e-10, atol=1e-12)
    np.testing.assert_array_equal(now["serving"], STORED[f"{case}: serving"])
    before = STORED[f"{case}: observations"]
    rounding = 1 if before.dtype == np.uint8 else 1e-3 * recording_variants.PER_UNIT
    np.testing.assert_allclose(now["observations"].astype(int), before.astype(int), rtol=0, atol=rounding)
