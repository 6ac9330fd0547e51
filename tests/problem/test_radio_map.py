"""Radio maps, against a search of the whole table."""

import io
import itertools
import json
import os
import pickle
import zipfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import shapely
from bits_per_joule import BitsPerJoule
from parts import small_map

from dronecell_agents import compare
from dronecell_agents.cli import make_app
from dronecell_env import (
    Backhaul,
    Buildings,
    Objective,
    RadioMap,
    Scenario,
    fewest_drones,
    load_radio_map,
    place,
    place_fleet,
)
from dronecell_env.problem.channels.nearest import Sites
from dronecell_env.rendering import style

MAP = small_map()
USERS = MAP.points[np.isfinite(MAP.loss_db).any(axis=1)][::3]
LOSSES = MAP.loss_db[np.isfinite(MAP.loss_db).any(axis=1)][::3].astype(float)  # (users, places)
SAMPLES = Path(os.environ.get("DRONECELL_SAMPLES", "no samples"))
with_samples = pytest.mark.skipif(
    not (SAMPLES / "munich.npz").exists(), reason="needs the public sample files"
)


@pytest.mark.parametrize("kind", ["lattice", "lattice with holes", "scattered", "one"])
@pytest.mark.parametrize("width", [2, 3])
def test_the_nearest_site(kind, width):
    rng = np.random.default_rng(width)
    lattice = np.array(list(itertools.product(*[(0, 10, 15, 40, 41)] * width)), float)
    sites = {
        "lattice": rng.permutation(lattice),
        "lattice with holes": lattice[rng.random(len(lattice)) < 0.5],
        "scattered": rng.uniform(0, 40, (200, width)),
        "one": lattice[7:8],
    }[kind]
    points = rng.uniform(-20, 60, (2000, width))
    expected = np.linalg.norm(points[:, None] - sites, axis=2).argmin(axis=1)
    assert np.array_equal(Sites.of(sites).nearest(points), expected)


def test_a_drone_takes_the_nearest_place_that_it_is_allowed():
    scenario = Scenario(path_loss=MAP, no_fly=[shapely.box(-150, -150, 150, 150)], altitude=(100, 160))
    assert Scenario(path_loss=MAP).airspace.box.tolist() == [[-600, 600], [-400, 400], [100, 200]]
    taken = MAP.places.tolist().index([200, 0, 100])
    for drone in ((199, 20, 160), (151, 0, 100), (90, 0, 100)):
        assert np.array_equal(scenario.radio.losses(np.array([drone], float), USERS + 7)[0], LOSSES[:, taken])


def test_one_drones_optimum_is_exact_for_every_objective():
    class LowAndEast(Objective):
        def value(self, links, state):
            return (links.serving >= 0).sum(axis=-1) + state.drones[..., 0, :] @ (0.01, 0, -0.02)

    served, rates = LOSSES <= 92, (LOSSES <= 92) * 1e6 * np.log2(1 + 10 ** ((92 - LOSSES) / 10))
    to_mast = np.linalg.norm(MAP.places - (-900, 0, 30), axis=1)
    backhaul = 2e6 * np.log2(1 + 1e10 / (4 * np.pi * 2.5e9 * to_mast / 299_792_458) ** 2)
    network = {"masts": {"places": [(-900, 0, 30)], "throughput": 0}, "backhaul": Backhaul(2e6)}
    for settings, values in (
        ({}, served.sum(axis=0)),
        ({"objective": "sum-rate"}, rates.sum(axis=0)),
        ({"objective": BitsPerJoule()}, rates.sum(axis=0) / (168.49 + 10 * served.sum(axis=0))),
        ({"objective": LowAndEast()}, served.sum(axis=0) + MAP.places @ (0.01, 0, -0.02)),
        ({"objective": "throughput", **network}, np.minimum(1e6 * served.sum(axis=0), backhaul)),
    ):
        scenario = Scenario(path_loss=MAP, max_path_loss=92, **settings)
        best = place(USERS, scenario)
        assert best.yardstick == "optimum" and best.revenue == pytest.approx(values.max(), rel=1e-5)
        anywhere = scenario.airspace.random_places(np.random.default_rng(0), 2000, 1)
        assert scenario.network.revenue(anywhere, USERS, np.ones(len(USERS))).max() <= best.bound * (
            1 + 1e-12
        )


@pytest.mark.parametrize("objective", ["coverage", "sum-rate"])
def test_a_fleet_against_every_pair_of_places(objective):
    weights = np.random.default_rng(0).choice([0, 1, 2.7], len(USERS))
    utilities = (LOSSES <= 90) * (
        1 if objective == "coverage" else 1e6 * np.log2(1 + 10 ** ((90 - LOSSES) / 10))
    )
    best = np.tensordot(weights, np.maximum(utilities[:, None], utilities[..., None]), 1).max()
    fleet = place_fleet(
        USERS, Scenario(path_loss=MAP, max_path_loss=90, objective=objective, n_drones=2), weights
    )
    assert 0.95 * best <= fleet.revenue <= best * (1 + 1e-9) and best <= fleet.bound * (1 + 1e-9)
    assert fleet.yardstick == "optimum" or objective == "sum-rate"


@pytest.mark.parametrize("users", ["uniform", "clustered"])
def test_drawn_users_stand_on_points_with_a_signal(users):
    batch = gym.make_vec("DroneCell-v0", 100, path_loss=MAP, users=users)
    batch.reset(seed=0)
    drawn, counts = np.unique(batch.state.users.reshape(-1, 2), axis=0, return_counts=True)
    with_signal = MAP.points[np.isfinite(MAP.loss_db).any(axis=1)]
    assert len(with_signal) < len(MAP.points) and set(map(tuple, drawn)) <= set(map(tuple, with_signal))
    assert users == "clustered" or (len(drawn) == len(with_signal) and counts.max() < 2 * counts.mean())


@pytest.mark.parametrize("view", ["flat", "3d"])
def test_a_picture_shows_the_covered_ground_and_the_buildings(view):
    """The second place reaches the far corners and nothing between."""
    points = np.array(list(itertools.product((-300, 0, 300), repeat=2)), float)
    losses = np.column_stack([np.full(9, 120), np.where(abs(points).sum(axis=1) == 600, 80, np.inf)])
    radio_map = RadioMap([(-400, -400, 100), (400, 400, 100)], points, losses)

    def lit(drone, **settings):
        env = gym.make("DroneCell-v0", path_loss=radio_map, render_mode="rgb_array", view=view, **settings)
        env.reset(seed=0, options={"drone": drone})
        return (
            abs(env.render()[60:530, : 550 if view == "flat" else 960] - np.array(style.COVERED_GROUND)).max(
                axis=2
            )
            < 6
        )

    corners = lit((300, 300, 100))
    assert not lit((-300, -300, 100)).any() and corners.sum() > 5000
    assert view == "3d" or (corners[30:130, 70:170].mean() > 0.9 and not corners[200:260, 250:310].any())
    small, large = (Buildings([shapely.box(200, 200, end, end)], [30]) for end in (210, 380))
    assert lit((300, 300, 100), buildings=large).sum() < 0.95 * lit((300, 300, 100), buildings=small).sum()


def test_a_map_and_its_scenario_save_and_load(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    MAP.save("map.npz")
    scenario = Scenario(path_loss="map.npz", max_path_loss=92, steps=12)
    assert load_radio_map("map.npz") == MAP == scenario.path_loss == pickle.loads(pickle.dumps(MAP))
    scenario.save("one/scenario.toml")
    Path("one").rename("moved")
    assert Scenario.load("moved/scenario.toml") == scenario == Scenario.from_dict(scenario.to_dict())
    for reused in (0, 1):
        result = compare("optimal", scenario, episodes=2, out="compared")
        assert (result.reused, result.agents["optimal"]["final"]) == (reused, 1)
    np.savetxt("users.csv", USERS, delimiter=",")
    make_app()(
        ["solve", "users.csv", "--path-loss", "map.npz", "--json", "--plot", "a.png", "--out", "a.geojson"],
        standalone_mode=False,
    )
    assert json.loads(capsys.readouterr().out)["revenue"] == (LOSSES <= 100).sum(axis=0).max()
    RadioMap(MAP.places, MAP.points, MAP.loss_db + 1).save(next(Path("moved").glob("*.npz")))
    with pytest.raises(ValueError, match="not the one that this scenario was saved with"):
        Scenario.load("moved/scenario.toml")


def test_gains_in_sionnas_layout():
    ground, rng = np.array([(0, 0, 1.5), (50, 9, 1.5)]), np.random.default_rng(0)
    cells = np.array([[[(x, y, h) for x in (0, 20, 40)] for y in (5, 25)] for h in (100, 200)], float)
    gains = 10 ** rng.uniform(-12, -8, (2, 2, 2, 3))
    gains[0, 0, 0, 0] = 0
    radio_map = RadioMap.from_gains(list(gains), list(cells), ground)
    for h, sender, y, x in np.ndindex(gains.shape):
        loss = radio_map.loss(cells[None, h, y, x], ground[None, sender, :2]).item()
        assert 10 ** (-loss / 10) == pytest.approx(gains[h, sender, y, x], rel=1e-9, abs=0)
    flying = RadioMap.from_gains(gains[1], cells[1] * (1, 1, 0), ground + np.array([0, 0, 80]))
    assert flying.places[1].tolist() == [50, 9, 81.5] and flying.loss_db[5, 1] == -10 * np.log10(
        gains[1, 1, 1, 2]
    )
    for wrong, cause in (
        (-10 * np.log10(gains[1]), "linear gains lie from 0 to 1"),
        (gains[1].T, "give gains"),
    ):
        with pytest.raises(ValueError, match=cause):
            RadioMap.from_gains(wrong, cells[1], ground)


@pytest.mark.parametrize(
    ("losses", "cause"),
    [
        (10 ** (-MAP.loss_db / 10), "look like linear gains"),
        (-MAP.loss_db, "change the sign"),
        (np.where(np.isinf(MAP.loss_db), np.nan, MAP.loss_db), "NaN"),
        (np.where(np.isinf(MAP.loss_db), 0, MAP.loss_db), "perfect link"),
        (MAP.loss_db + np.inf, "no path at all"),
        (np.ma.masked_greater(MAP.loss_db, 110), "masked"),
        (MAP.loss_db.T, "transpose it"),
        (MAP.loss_db + 0j, "real numbers"),
        (np.broadcast_to(np.float32(90), (20_000, 20_000)), "past the limit"),
    ],
)
def test_a_bad_table_is_refused(losses, cause):
    with pytest.raises(ValueError, match=cause):
        RadioMap(MAP.places, MAP.points, losses)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"altitude": (300, 400)}, "no place of the radio map"),
        ({"buildings": "grid"}, "one city"),
        ({"user_height": 1.5}, "own height"),
    ],
)
def test_what_does_not_go_with_a_map_is_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        Scenario(path_loss=MAP, **settings)


class Bomb:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


def test_a_bad_file_is_refused_and_no_pickle_is_loaded(tmp_path):
    path, arrays = tmp_path / "map.npz", {"places": MAP.places, "points": MAP.points}

    def refused(cause):
        with pytest.raises(ValueError, match=cause):
            load_radio_map(path)

    for more, cause in (
        ({"loss_db": np.array([Bomb()])}, "No pickle"),
        ({"path_gain": MAP.loss_db}, "from_gains"),
        ({"loss_db": MAP.loss_db, "format": 2}, "format"),
    ):
        np.savez(path, **arrays, **more)
        refused(cause)
    np.savez(path, **arrays)
    np.lib.format.write_array_header_1_0(
        header := io.BytesIO(), {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    )
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("loss_db.npy", header.getvalue())
    refused("past the limit")
    for content in (pickle.dumps(Bomb()), path.read_bytes()[:500], b""):
        path.write_bytes(content)
        refused("not a whole .npz")


def test_users_and_an_area_far_from_the_table_are_mentioned(caplog):
    place(USERS + 20, Scenario(path_loss=MAP, area=((-650, 650), (-400, 400))))
    assert not caplog.text
    place([*USERS, (2000, 0)], Scenario(path_loss=MAP, area=((-1500, 600), (-400, 400))))
    assert f"1 of {len(USERS) + 1} users stand far" in caplog.text and "reach 900 m beyond" in caplog.text


@with_samples
def test_the_reference_values_of_munich():
    munich = load_radio_map(SAMPLES / "munich.npz")
    best = [place(munich.points, Scenario(path_loss=munich, max_path_loss=limit)) for limit in (100, 95, 90)]
    assert [(one.revenue, one.optimal) for one in best] == [(50, True), (29, True), (18, True)]
    fewest = fewest_drones(munich.points, Scenario(path_loss=munich))
    assert (fewest.count, fewest.optimal, fewest.share) == (3, True, 1)
    for height, agreement in ((0, 0.960), (1.5, 0.983)):
        city = Scenario(buildings=SAMPLES / "munich-buildings.csv", user_height=height).radio.city
        clear = city.skyline.sees(city.lowered(munich.places), munich.points, np.ones((12_500, 60), bool))
        assert np.mean(np.load(SAMPLES / "munich.npz")["los"] == clear.T) == pytest.approx(
            agreement, abs=1e-3
        )


@with_samples
def test_the_fewest_drones_in_ottawa():
    ottawa = load_radio_map(SAMPLES / "ottawa.npz")
    radio = {"path_loss": ottawa, "bandwidth": 20e6, "max_path_loss": 200, "sinr_threshold": -114}
    for case in json.loads((SAMPLES / "ottawa-cases.json").read_text()):
        scenario = Scenario(objective="throughput", demand=case["demand"], backhaul=case["backhaul"], **radio)
        fewest = fewest_drones(ottawa.points[case["points"]], scenario)
        assert fewest.lower_bound <= fewest.count == case["fewest"] and fewest.share == pytest.approx(1)


def test_few_sites_and_many_break_ties_alike():
    rng = np.random.default_rng(0)
    points = np.stack(np.meshgrid(*[np.arange(12.0)] * 2, [3.0]), axis=-1).reshape(-1, 3)
    for _ in range(20):
        few = np.column_stack([rng.integers(12, size=7), rng.permutation(12)[:7], rng.permutation(7)]).astype(
            float
        )
        far = rng.uniform(1e3, 2e3, (9, 3))
        found = Sites.of(few).nearest(points)
        assert (found == Sites.of(np.vstack([few, far])).nearest(points)).all()
        distances = np.linalg.norm(points[:, None] - few, axis=2)
        assert (distances[np.arange(len(points)), found] == distances.min(axis=1)).all()
