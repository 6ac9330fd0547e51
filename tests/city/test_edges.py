"""Walls and the edges of zones belong to the inside: for flights, links, bounds and pictures alike."""

import itertools
from fractions import Fraction

import gymnasium as gym
import numpy as np
import pytest
import shapely

from dronecell_env import Buildings, Scenario, place
from dronecell_env.problem.state import state_of
from dronecell_env.rendering.content.links import drawn_links
from dronecell_env.rendering.content.status import Status
from dronecell_env.solvers.boxes import search

EAST_HALF = [(0, -1258), (1450, -1258), (1450, 1258), (0, 1258)]
MIRRORS = [np.array(matrix) for matrix in ([[1, 0], [0, 1]], [[-1, 0], [0, 1]], [[0, 1], [1, 0]])]
LATTICE = np.array(list(itertools.product(range(-100, 101, 20), repeat=2)), float)


def lattice_city(seed):
    """Rectangles, triangles, a zone and users, all on a lattice of 20 m."""
    rng, shapes = np.random.default_rng(seed), []
    while len(shapes) < 5:
        corner = rng.choice(LATTICE)
        shape = shapely.box(*corner, *(corner + 20 * rng.integers(1, 4, 2)))
        if rng.random() < 0.4:
            shape = shapely.Polygon(corner + 20 * rng.integers(-3, 4, (3, 2)))
        shapes += [shape] * (shape.area > 0)
    return {
        "users": rng.choice(LATTICE, 6, replace=False),
        "buildings": Buildings(shapes[1:], rng.choice([20, 40, 80, 160], 4)),
        "no_fly": shapes[:1],
        "area": ((-100, 100), (-100, 100)),
        "altitude": (40, 40 * rng.integers(1, 3)),
        "max_path_loss": 92,
    }


def mirrored(city, mirror):
    def turn(shapes):
        return shapely.transform(shapes, lambda xy: xy @ mirror)

    buildings = Buildings(turn(city["buildings"].shapes), city["buildings"].heights)
    return city | {"users": city["users"] @ mirror, "buildings": buildings, "no_fly": turn(city["no_fly"])}


def touches(shape, height, user, drone):
    """In exact fractions: whether the part of a link that is not above the roof meets the closed polygon."""
    last, (ux, uy) = min(Fraction(int(height), int(drone[2])), 1), map(int, user)
    end = (ux + last * (int(drone[0]) - ux), uy + last * (int(drone[1]) - uy))
    assert all(Fraction(float(number)) == number for number in end)
    return shape.intersects(shapely.LineString([user, end]) if end != (ux, uy) else shapely.Point(user))


@pytest.mark.parametrize("seed", range(6))
def test_links_and_pictures_on_a_lattice_follow_the_closed_polygons(seed):
    city = lattice_city(seed)
    drones = np.column_stack([LATTICE, np.full(len(LATTICE), 80.0)])
    blocks = list(zip(city["buildings"].shapes, city["buildings"].heights, strict=True))
    expected = np.array(
        [
            [any(touches(*block, user, drone) for block in blocks) for user in city["users"]]
            for drone in drones
        ]
    )
    for mirror in MIRRORS:
        scenario = Scenario(**mirrored(city, mirror))
        users, places = scenario.users.xy, np.column_stack([LATTICE @ mirror, drones[:, 2]])
        lengths = np.sqrt(((places[:, None, :2] - users) ** 2).sum(axis=2) + 80**2)
        excess = scenario.radio.losses(places, users) - 20 * np.log10(lengths) - 40.4
        assert np.array_equal(excess > 10, expected)
        for drone, blocked in zip(places, expected, strict=True):
            drawn = drawn_links(scenario, drone[None], users, np.zeros(6, int), np.full(6, Status.COVERED))
            assert np.array_equal(drawn.blockers >= 0, blocked)


@pytest.mark.parametrize("seed", range(6))
def test_flights_on_a_lattice_never_touch_a_zone(seed):
    airspace = Scenario(**lattice_city(seed)).airspace
    starts = LATTICE[airspace.allows(np.column_stack([LATTICE, np.full(len(LATTICE), 40)]))]
    starts, ends = starts.repeat(len(LATTICE), axis=0), np.tile(LATTICE, (len(starts), 1))
    shares = airspace.free_share(starts, ends - starts)
    stops = starts + shares[:, None] * (ends - starts)
    whole, flown = (shapely.linestrings(np.stack([starts, end], axis=1)) for end in (ends, stops))
    zones = shapely.GeometryCollection(
        [*airspace.no_fly.shapes, *airspace.buildings.shapes[airspace.buildings.heights > 40]]
    )
    assert np.array_equal(shares < 1, shapely.distance(zones, whole) < 1e-9)
    assert shapely.distance(zones, flown).min() > 1e-6
    assert airspace.allows(np.column_stack([stops, np.full(len(stops), 40)])).all()


@pytest.mark.parametrize("seed", [*range(10), 122])  # in the last, three shadows meet in one point
def test_the_optimum_on_a_lattice_is_proved_and_the_same_in_a_mirror(seed):
    city, rng = lattice_city(seed), np.random.default_rng(seed)
    scenario = Scenario(**city)
    best = place(city["users"], scenario, time_limit=30)
    fine = np.array(
        list(itertools.product(range(-100, 101, 5), range(-100, 101, 5), city["altitude"])), float
    )
    places = np.vstack([fine, scenario.airspace.clip(fine + rng.normal(0, 0.01, fine.shape))])
    places = places[scenario.airspace.allows(places)]
    values = scenario.problem.value(state_of(city["users"], np.ones(6), places[:, None]))
    assert best.optimal and values.max() <= best.bound == best.revenue
    other = mirrored(city, MIRRORS[1 + seed % 2])
    assert place(other["users"], Scenario(**other), time_limit=30).bound == best.bound


@pytest.mark.parametrize("zone", [EAST_HALF, EAST_HALF[::-1]])
@pytest.mark.parametrize("side", [1, -1])
def test_no_drone_slides_along_the_border_through_a_zone(zone, side):
    env = gym.make("DroneCell-v0", no_fly=[zone]).unwrapped
    env.reset(seed=0, options={"drone": (-200, side * 1258, 100)})
    for _ in range(4):
        env.step([1, side * 0.2, 0])
        assert env.state.drones[0, 0] < 0 and env.scenario.airspace.allows(env.state.drones).all()


def test_a_link_through_a_corner_is_blocked():
    users, block = [(120, 0), (90, -100)], Buildings([shapely.box(20, -40, 80, 0)], [80])
    settings = {"area": ((-50, 0), (-120, 0)), "altitude": (40, 40), "max_path_loss": 92}
    env = gym.make("DroneCell-v0", users=users, buildings=block, **settings).unwrapped
    assert env.reset(seed=0, options={"drone": (0, -120, 40)})[1]["covered"] == env.optimum().bound == 1


def seams():
    """Each user is in sight on its own side of a line, and neither on the line."""
    settings = {"area": ((-100, 100), (-100, 100)), "altitude": (40, 80), "max_path_loss": 92}
    on_the_border = [shapely.box(40, -40, 80, 20), shapely.box(40, 40, 100, 60)]
    yield [(100, 0), (100, 110)], Scenario(buildings=Buildings(on_the_border, [160, 160]), **settings)
    slanting = [[(-120, -40), (-120, 300), (-125, 0)], [(120, 40), (120, -300), (125, 0)]]
    yield [(-150, -50), (150, 50)], Scenario(buildings=Buildings(slanting, [160, 160]), **settings)


@pytest.mark.parametrize(("users", "scenario"), list(seams()))
def test_shadows_that_meet_along_a_line_are_proved(users, scenario):
    best = place(users, scenario, time_limit=30)
    assert (best.revenue, best.bound, best.optimal) == (1, 1, True)


def test_a_search_that_runs_out_of_memory_stops_with_a_true_bound(monkeypatch):
    env = gym.make("DroneCellCity-v0").unwrapped
    env.reset(seed=0)
    best = env.optimum()
    monkeypatch.setattr(search, "MOST_BYTES", 3000)
    cut_short = place(env.state, env.scenario)
    assert not cut_short.optimal and cut_short.revenue <= best.revenue <= cut_short.bound
