"""No-fly zones, and the routes round them."""

import gymnasium as gym
import numpy as np
import pytest
import reference
import shapely
from helpers import finish
from towns import SMALL, WALL, awkward_town

from dronecell_agents import make_agent
from dronecell_env import Scenario, place, place_fleet

CUP = [(-300, -300), (300, -300), (300, 300), (-300, 300), (-300, 200), (200, 200), (200, -200), (-300, -200)]


@pytest.mark.parametrize("action", ["velocity", "waypoint", "discrete"])
@pytest.mark.parametrize("city", [False, True])
def test_drones_never_start_in_a_zone_enter_one_or_cut_across_one(action, city):
    rng = np.random.default_rng(0)
    settings = (
        {"buildings": "grid", "environment": "high-rise", "altitude": (60, 300)}
        if city
        else {"no_fly": awkward_town(rng).shapes}
    )
    batch = gym.make_vec(
        "DroneCell-v0", 8, area=SMALL, n_users=3, n_drones=2, steps=12, action=action, **settings
    )
    batch.reset(seed=0), batch.action_space.seed(0)
    gaps = []
    for _ in range(38):
        before = batch.state
        batch.step(batch.action_space.sample())
        for env, state in enumerate(batch.state[i] for i in range(8)):
            shapes = (
                state.buildings.shapes[state.buildings.heights > 60] if city else batch.scenario.no_fly.shapes
            )
            starts = before.drones[env] if state.step else state.drones
            paths = shapely.linestrings(np.stack([starts, state.drones + 1e-12], axis=1)[..., :2])
            gaps += shapely.distance(shapely.GeometryCollection(list(shapes)), paths).tolist()
    assert min(gaps) > 0 and np.mean(np.array(gaps) < 1e-3) > 0.3


def test_a_drone_stops_at_the_edge_pays_for_what_it_flew_and_senses_the_zone():
    env, free = gym.make("DroneCell-v0", no_fly=[WALL]), gym.make("DroneCell-v0")
    observation = env.reset(options={"drone": (-170, 0, 100)})[0]
    assert observation[5:13] * 600 == pytest.approx([120, 120 * 2**0.5, *[600] * 5, 120 * 2**0.5], abs=1e-3)
    free.reset(options={"drone": (-170, 0, 100)})
    stopped, short = env.step([1, 0, 1])[4], free.step([0.6, 0, 1])[4]
    assert stopped["position"] == pytest.approx((-50, 0, 150), abs=1e-3) and stopped[
        "energy"
    ] == pytest.approx(short["energy"])
    assert env.step([-1, 0, 0])[4]["position"][0] == pytest.approx(-250, abs=1e-3)
    with pytest.raises(ValueError, match="no-fly zone"):
        env.reset(options={"drone": (0, 0, 100)})
    image = gym.make("DroneCell-v0", no_fly=[CUP], observation="map").reset(options={"drone": (0, 40, 100)})[
        0
    ]
    assert image[2, 24, 24] == 255 and image[2, 21, 24] == 0


def test_the_optimum_lies_outside_the_zones():
    rng, lost = np.random.default_rng(0), 0
    for _ in range(8):
        users, zone = rng.normal(0, 400, (20, 2)), shapely.Point(rng.normal(0, 60, 2)).buffer(350)
        scenario = Scenario(no_fly=[zone])
        # The best centre is a corner of the users' circles, or lies on the edge of the zone.
        edge = shapely.get_coordinates(zone.buffer(1e-6).exterior.segmentize(0.05))
        centres = np.vstack([reference.candidate_centres(users, scenario.widest.radius, scenario.area), edge])
        centres = centres[~shapely.intersects_xy(zone, centres)]
        most = (
            (np.linalg.norm(centres[:, None] - users, axis=2) <= scenario.widest.radius + 2e-9)
            .sum(axis=1)
            .max()
        )
        best = place(users, scenario)
        assert best.optimal and best.revenue == most and not shapely.intersects_xy(zone, *best.position[:2])
        lost += place(users, Scenario()).revenue - most
        assert not shapely.intersects_xy(
            zone, place_fleet(users, scenario.replace(n_drones=2)).positions[:, :2]
        ).any()
    assert lost > 8


@pytest.mark.parametrize("name", ["optimal", "pso", "hindsight", "kmeans"])
@pytest.mark.parametrize("action", ["velocity", "waypoint", "discrete"])
def test_planners_fly_round_the_zones(name, action):
    env = gym.make(
        "DroneCell-v0", no_fly=[CUP], users=[(1100, 0), (1150, 40)], max_path_loss=96, steps=16, action=action
    )
    for seed in range(5 if action == "discrete" else 1):
        last = finish(make_agent(name, env), env, seed=seed, options={"drone": (100, 0, 100)})[-1]
        assert last["position"][0] > 750 and (last["covered"] == 2 or action == "discrete")


def test_a_route_is_the_shortest():
    route = Scenario(no_fly=[CUP]).airspace.obstacles.route(np.array([100.0, 50]), np.array([900.0, 0]))
    assert route == pytest.approx(np.array([(-300, 200), (-300, 300), (300, 300), (900, 0)]), abs=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_the_nearest_start_is_that_of_a_full_visibility_graph(seed):
    from scipy.sparse.csgraph import dijkstra

    rng = np.random.default_rng(seed)
    boxes = [shapely.box(x, y, x + 120, y + 90) for x, y in rng.uniform(-500, 400, (25, 2))]
    airspace, zone = Scenario(no_fly=boxes).airspace, shapely.union_all(boxes)
    ends = rng.uniform(-600, 600, (30, 2))
    ends = ends[~shapely.intersects_xy(zone, *ends.T)][:7]
    points = np.vstack([ends, np.unique(shapely.get_coordinates(zone), axis=0)])
    lines = shapely.linestrings(np.stack(np.broadcast_arrays(points[:, None], points), axis=2))
    lengths = dijkstra(
        shapely.length(lines) * ~shapely.intersects(lines, zone.buffer(-1e-3)), indices=range(7)
    )
    for goal in range(7):
        starts = np.delete(np.arange(7), goal)
        handicaps = rng.uniform(0, 300, 6)
        expected = lengths[goal, starts] + handicaps
        found = airspace.obstacles.nearest_by_way(ends[starts], ends[goal], handicaps)
        assert found == pytest.approx((expected.argmin(), expected.min()), abs=0.5)
