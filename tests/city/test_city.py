"""Buildings: line of sight, the optimum among them, and what an agent sees."""

import json

import gymnasium as gym
import numpy as np
import pytest
import reference
import shapely
from helpers import finish
from towns import SMALL, WALL, awkward_town

from dronecell_agents import make_agent
from dronecell_env import Buildings, Crowd, Scenario, Zones, load_buildings, load_users, place, place_fleet


@pytest.mark.parametrize("city", ["awkward", "grid"])
def test_every_steps_line_of_sight_against_rays_and_walls(city):
    rng = np.random.default_rng(0)
    settings = (
        {"buildings": "grid", "environment": "high-rise"}
        if city == "grid"
        else {"buildings": awkward_town(rng)}
    )
    users = Crowd(rng.uniform(-150, 150, (60, 2)))  # some stand indoors
    batch = gym.make_vec(
        "DroneCell-v0",
        3,
        users=users,
        area=SMALL,
        altitude=(30, 200),
        max_path_loss=88,
        n_drones=2,
        speed=6,
        **settings,
    )
    batch.reset(seed=0), batch.action_space.seed(0)
    walls, covered = [reference.walls_of(buildings) for buildings in batch.state.buildings], []
    for _ in range(15):
        info = batch.step(batch.action_space.sample())[4]
        for env in range(3):
            losses = reference.city_losses(batch.scenario, walls[env], batch.state.drones[env], users.xy)
            assert batch.links.path_loss[env] == pytest.approx(losses)
            covered.append(info["covered"][env])
            assert covered[-1] == (losses.min(axis=0) <= 88).sum()
    assert 3 < np.mean(covered) < 45


def test_a_ray_through_a_corner_or_along_a_seam_does_not_leak():
    pair = Buildings(
        [shapely.box(10, -10, 20, 0), shapely.box(10, 0, 20, 10), [(0, 30), (5, 35), (0, 40), (-5, 35)]],
        [50] * 3,
    )
    radio = Scenario(buildings=pair, altitude=(60, 99)).radio
    drones = np.array([(100.0, 0, 60), (0, 100, 60), (-100, 0, 60)])
    blocked, blocked_too, clear = radio.losses(drones, np.zeros((1, 2)))[:, 0]
    assert blocked == blocked_too == pytest.approx(clear + 19)


@pytest.mark.parametrize(
    ("environment", "built", "density", "scale", "shares"),
    [
        ("suburban", 0.1, 750, 8, (0.82, 0.90, 0.94)),
        ("urban", 0.3, 500, 15, (0.47, 0.64, 0.78)),
        ("dense-urban", 0.5, 300, 20, (0.26, 0.43, 0.60)),
        ("high-rise", 0.5, 300, 50, (0.07, 0.16, 0.30)),
    ],
)
def test_the_grid_has_its_environments_statistics(environment, built, density, scale, shares):
    env = gym.make("DroneCell-v0", buildings="grid", environment=environment, n_users=4000).unwrapped
    env.reset(seed=0)
    state, rng = env.state, np.random.default_rng(0)
    city = state.buildings
    assert len(city) == pytest.approx(density * 2.9 * 2.516, rel=0.07)
    assert shapely.area(city.shapes).mean() * density / 1e6 == pytest.approx(built)
    assert city.heights.mean() == pytest.approx(scale * (np.pi / 2) ** 0.5, rel=0.04)
    assert not len(shapely.STRtree(city.shapes).query(shapely.points(state.users), "intersects").T)
    users = state.users[(abs(state.users) < 900).all(axis=1)]
    for elevation, share in zip((30, 45, 60), shares, strict=True):
        bearings = rng.uniform(0, 2 * np.pi, len(users))
        away = 300 / np.tan(np.radians(elevation)) * np.column_stack([np.cos(bearings), np.sin(bearings)])
        drones = np.column_stack([users + away, np.full(len(users), 300)])
        clear = city.skyline.sees(drones[:, None], users[:, None], np.ones((len(users), 1, 1), bool))
        assert share - 0.07 < clear.mean() < share + 0.03  # the shares are for users who stand 1.5 m up
    env.reset()
    assert not np.array_equal(env.state.buildings.heights, city.heights) and state.buildings is city


def test_a_box_is_called_hidden_only_if_all_of_it_is():
    rng = np.random.default_rng(1)
    town, users, hidden = awkward_town(rng), rng.uniform(-150, 150, (15, 2)), 0
    walls = reference.walls_of(town)
    for side in (60, 8, 0.01):
        lows = rng.uniform((-200, -200, 20), (200, 200, 150), (60, 3))
        possible = town.skyline.may_see(lows, lows + side, users, np.ones((60, 15), bool))
        places = (lows[:, None] + side * rng.random((30, 3)).round(1)).reshape(-1, 3)
        seen = (
            np.column_stack([reference.in_sight(walls, places, user) for user in users])
            .reshape(60, 30, 15)
            .any(axis=1)
        )
        assert not (seen & ~possible).any()
        hidden += (~possible).sum()
    assert hidden > 900 and (possible == seen).mean() > 0.995


@pytest.mark.parametrize(
    "settings", [{"altitude": (75, 200)}, {"altitude": (30, 60)}, {"altitude": (30, 200), "capacity": 5}]
)
def test_the_optimum_among_buildings_against_a_dense_search(settings):
    rng, figures = np.random.default_rng(2), []
    for _ in range(3):
        town, users, weights = awkward_town(rng), rng.uniform(-150, 150, (16, 2)), rng.integers(1, 5, 16)
        scenario, walls = (
            Scenario(buildings=town, area=SMALL, max_path_loss=87, **settings),
            reference.walls_of(town),
        )
        tall = shapely.union_all(town.shapes[town.heights > scenario.altitude[0]])

        def revenue(places, scenario=scenario, walls=walls, users=users, weights=weights, tall=tall):
            each = np.sort(
                (reference.city_losses(scenario, walls, places, users) <= 87 + 1e-9) * weights, axis=1
            )
            return each[:, -(scenario.capacity or 16) :].sum(axis=1) * ~shapely.intersects_xy(
                tall, places[:, :2]
            )

        best = place(users, scenario, weights)
        assert best.optimal and best.revenue == best.bound == revenue(best.positions)[0]
        figures.append((reference.dense_search(revenue, scenario.airspace.box, rng, 2000), best.revenue))
        fleet = place_fleet(users, scenario.replace(n_drones=2), weights)
        assert best.revenue < fleet.revenue <= fleet.bound <= 2 * best.revenue
    searched, proved = np.transpose(figures)
    assert (searched <= proved).all() and searched.sum() >= 0.93 * proved.sum()


@pytest.mark.parametrize(
    ("city", "altitude", "optimum", "promised"),
    [
        ("tokyo-otemachi", (240, 1000), 42, 59),
        ("tokyo-otemachi", (240, 250), 28, 40),
        ("nantes-centre", (110, 1000), 49, 60),
        ("nantes-centre", (110, 120), 27, 21),
        ("montpellier-pas-du-loup", (30, 1000), 60, 60),
        ("montpellier-pas-du-loup", (30, 40), 29, 14),
    ],
)
def test_real_cities(cli, samples, city, altitude, optimum, promised):
    users, buildings = samples / f"{city}-users.csv", samples / f"{city}.geojson"
    result = json.loads(cli("solve", users, "--buildings", buildings, "--altitude", *altitude, "--json")[1])
    assert (result["covered"], result["bound"], result["optimal"]) == (optimum, optimum, True)
    crowd = load_users(users)
    assert place(crowd, Scenario(altitude=altitude)).revenue == promised
    walls = reference.walls_of(load_buildings(buildings).on_plane(crowd.crs))
    drone = np.array([[result["x"], result["y"], result["altitude"]]])
    assert (reference.city_losses(Scenario(), walls, drone, crowd.xy) <= 100).sum() == optimum


@pytest.mark.parametrize("settings", [{}, {"action": "waypoint"}, {"environment": "high-rise"}])
def test_optimal_ends_on_the_optimum_which_has_room_around_it(settings):
    env = gym.make("DroneCellCity-v0", **settings).unwrapped
    agent, roomy = make_agent("optimal", env), []
    for seed in range(3 if settings else 15):
        info, best = finish(agent, env, seed=seed)[-1], env.optimum()
        assert best.optimal and info["covered"] == best.revenue
        near = best.position + 0.05 * np.vstack([np.eye(3), -np.eye(3)])
        roomy.append(
            (
                env.scenario.at(env.state).network.revenue(near[:, None], env.state.users, env.state.weights)
                == best.revenue
            ).all()
        )
    assert np.mean(roomy) > 0.6
    with pytest.raises(ValueError, match=r"optimum\(\)"):
        place(env.state.users, env.scenario)


def test_the_observation_shows_no_shadow_but_who_is_served():
    def seen(height, **settings):
        town = Buildings([shapely.box(-40, 90, 40, 130), shapely.box(500, 500, 560, 560)], [height, height])
        env = gym.make("DroneCellCity-v0", buildings=town, users=[(0, 140), (0, -140)], **settings)
        return env.reset(options={"drone": (0, 0, 300)})

    (low, info), (higher, _), (blocking, blocked) = (seen(height) for height in (5, 15, 90))
    assert np.array_equal(low, higher) and (info["covered"], blocked["covered"]) == (2, 1)
    assert not np.array_equal(low[-130:], blocking[-130:]) and np.array_equal(
        low[-260:-130], blocking[-260:-130]
    )
    heights = seen(90, observation="map")[0][3]  # a pixel is 80 m
    assert heights[22, 23:25].tolist() == [90, 90] and heights[17, 30] == 90 and np.count_nonzero(heights) < 9


def test_the_best_place_so_far_leads_back_there():
    env = gym.make("DroneCellCity-v0").unwrapped
    agent, observation = make_agent("feedback", env), env.reset(seed=1)[0]
    most = 0
    for _ in range(30):
        observation, reward, *_ = env.step(agent.predict(observation)[0])
        most = max(most, reward)
    for action in ([1, 0, 1], [1, 0, 1], None, None, None, None, None):
        observation, reward, *_ = env.step(action or observation[19:22])
        most = max(most, reward)
    assert reward == most == pytest.approx(observation[17]) and most > 0.2


def test_a_city_saves_loads_and_finds_the_users_plane(tmp_path):
    town = awkward_town(np.random.default_rng(0))
    for settings in ({"buildings": town, "no_fly": [WALL]}, {"buildings": "grid"}):
        Scenario(**settings).save(tmp_path / "s.toml")
        assert Scenario.load(tmp_path / "s.toml") == Scenario(**settings)
    assert Scenario(buildings=town).area == town.extent
    # The users' plane has its origin 100 m east of the buildings'.
    plane = "+proj=tmerc +lat_0=48 +lon_0=11 +x_0={} +datum=WGS84 +units=m"
    block = Buildings([shapely.box(90, -9, 110, 9)], [50], plane.format(0))
    crowd = Crowd([(0, 0), (100, 0), (120, 9)], crs=plane.format(-100))
    assert place(crowd, Scenario(buildings=block, altitude=(400, 500))).covered.tolist() == [
        False,
        True,
        True,
    ]
    assert Scenario(users=crowd, buildings=block).buildings.extent[0] == pytest.approx((-10, 10))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: place(Crowd([(5e5, 4e6)]), Scenario(buildings=Buildings([WALL], [9]))),
            "4,030 km apart.*plain metres",
        ),
        (lambda: Scenario(buildings="grit"), "did you mean 'grid'"),
        (lambda: Scenario(buildings=[WALL]), r"Buildings\(polygons, heights\)"),
        (lambda: Scenario(no_fly=WALL), "polygon 0 must be three or more corners"),
        (lambda: Buildings([WALL], [-1]), "height"),
        (lambda: Zones([[(0, 0), (1, 1), (2, 2)]]), "no area"),
        (lambda: Zones([WALL], "EPSG:2263"), "foot"),
        (lambda: gym.make("DroneCell-v0", no_fly=[WALL], area=((-9, 9), (0, 9))).reset(), "no room"),
    ],
)
def test_bad_cities_name_their_fault(make, message):
    with pytest.raises(ValueError, match=message):
        make()
