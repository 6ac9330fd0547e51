"""Radio maps as ray tracers write them, and users who are not on their plane."""

import numpy as np
import pytest

from dronecell_env import Crowd, RadioMap, Scenario, place

CELLS = np.array([[[x, y, 100.0] for x in (0, 40, 80)] for y in (0, 40)])
GAINS = 10.0 ** -np.arange(8, 14).reshape(1, 2, 3)
GROUND = [(0, 0, 1.5)]


@pytest.mark.parametrize("outlier", [1, 12.5])
def test_a_gain_of_one_or_more_is_lowered(outlier, caplog):
    gains = GAINS.copy()
    gains[0, 1, 2] = outlier
    assert RadioMap.from_gains(gains, CELLS, GROUND).loss_db[0] == pytest.approx([80, 90, 100, 110, 120, 80])
    assert "1 of 6 gains are 1 or more" in caplog.text


def test_a_mesh_gives_the_same_map_as_its_grid():
    mesh = RadioMap.from_gains(GAINS.reshape(1, -1), CELLS.reshape(-1, 3), GROUND)
    assert mesh == RadioMap.from_gains(GAINS, CELLS, GROUND)


def test_shapes_are_compared_before_any_place_is_read():
    with pytest.raises(ValueError, match=r"\(2, 16000000\), not \(2, 2\)"):
        RadioMap(np.broadcast_to(5, (16_000_000, 3)), np.eye(2), np.full((2, 2), 95))
    with pytest.raises(ValueError, match=r"places hold \(0.0, 0.0, 9.0\) more than once"):
        RadioMap([(0, 0, 9), (0, 1, 9), (0, 0, 9)], [(0, 0)], [[90, 90, 90]])


def test_users_on_another_plane_are_refused():
    utm = np.array([(400_000.0, 5_100_000.0), (400_100.0, 5_100_000.0)])
    radio_map = RadioMap([(*utm[0], 100)], utm, [[90], [110]])
    moved = Crowd.from_crs(utm, crs="EPSG:32632")
    for attempt in (
        lambda: Scenario(users=moved, path_loss=radio_map),
        lambda: place(moved, Scenario(path_loss=radio_map)),
    ):
        with pytest.raises(ValueError, match=r"the users and the radio map lie 5,1\d\d km apart"):
            attempt()
    assert place(Crowd(utm, crs="EPSG:32632"), Scenario(path_loss=radio_map)).covered.tolist() == [
        True,
        False,
    ]
