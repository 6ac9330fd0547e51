"""Pictures and files of cities, against plain geometry that shares no code with them."""

import csv
import json
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely
from PIL import Image

from dronecell_env import (
    Buildings,
    Crowd,
    DroneCellEnv,
    Scenario,
    Yardstick,
    load_users,
    place,
    plot_placement,
    show,
    write_placement,
)
from dronecell_env.problem.state import state_of
from dronecell_env.rendering import style
from dronecell_env.rendering.content.coverage import Samples, covered_samples
from dronecell_env.rendering.content.history import History
from dronecell_env.rendering.content.links import drawn_links
from dronecell_env.rendering.content.status import Status
from dronecell_env.rendering.frames.painter import Painter
from dronecell_env.rendering.frames.perspective.blocks import draw_blocks
from dronecell_env.rendering.frames.perspective.camera import FORWARD, RIGHT, Camera
from dronecell_env.rendering.output.keyboard import _Game

ROOT = Path(__file__).parents[2]
SHAPES = [
    shapely.box(-220, -60, -80, 80) - shapely.box(-190, -30, -110, 50),  # a courtyard
    shapely.box(60, -150, 220, -20) - shapely.box(100, -160, 180, -70),  # concave
    shapely.box(130, -50, 170, 30),  # it overlaps that one
    shapely.Point(40, 130).buffer(30, 3),
    shapely.box(-60, -190, 10, -150),
]
HEIGHTS = [40, 30, 70, 220, 55]
CITY = Buildings(SHAPES, HEIGHTS)
AREA = (-300, 300), (-260, 260)
DRONES = [(0, 0, 150), (-150, 10, 60), (140, -45, 80), (250, 200, 700)]


def in_the_way(drone, point):
    """The buildings that the link passes through, nearest to the ground point first."""
    hits = []
    for building, (shape, height) in enumerate(zip(SHAPES, HEIGHTS, strict=True)):
        low_part = shapely.LineString(
            [point, point + (np.array(drone[:2]) - point) * min(height / drone[2], 1)]
        )
        if shape.intersects(low_part):
            hits.append((shapely.Point(point).distance(shape & low_part), building))
    return [building for _, building in sorted(hits)]


def covered(drone, point):
    """Urban, 2.5 GHz and 100 dB."""
    free_space = 20 * np.log10(
        4 * np.pi * 2.5e9 * np.linalg.norm(np.subtract(drone, (*point, 0))) / 299_792_458
    )
    return free_space + (20 if in_the_way(drone, point) else 1) <= 100


def is_open(points):
    return ~shapely.intersects_xy(shapely.union_all(SHAPES), *points.T)


def painted(users, drone, view, **settings):
    env = DroneCellEnv(**{"users": users, "buildings": CITY, "area": AREA, "altitude": (100, 400)} | settings)
    env.reset(seed=0, options={"drone": drone})
    moment = History(env.state, Yardstick(env.scenario)).moment()
    painter = Painter(env.scenario, view=view)
    frame, (ground,) = painter.paint([moment]).pixels().astype(int), painter.views([moment])
    return (
        moment,
        ground,
        lambda *at: tuple(frame[tuple(ground.pixels(np.array(at, float)).round().astype(int)[::-1])]),
    )


@pytest.fixture
def camera():
    return Camera.framing(np.array([(-300, -260, 0), (300, 260, 0), (0, 0, 220.0)]), (240, 150), 34)


def test_the_camera_is_a_pinhole_that_exaggerates_nothing(camera):
    points = np.random.default_rng(0).uniform((-300, -260, 0), (300, 260, 200), (50, 3))
    seen = camera.pixels(points)
    assert camera.pixels((points + camera.eye) / 2) == pytest.approx(seen)
    up, aside = (camera.pixels(points + step) - seen for step in ((0, 0, 1), (*RIGHT, 0)))
    assert up == pytest.approx(aside[:, ::-1] * (1, -1)) and (aside[:, 0] > 0).all()


def test_each_pixel_shows_the_first_building_on_its_ray(camera):
    owners = draw_blocks(camera, CITY, np.zeros(5, bool), 1).owners
    found = set()
    for column, row in np.random.default_rng(0).integers((30, 20), (210, 150), (700, 2)):
        depth = camera.eye[2] * camera.focal / (row - camera.horizon)
        foot = camera.eye[:2] + depth * (FORWARD + RIGHT * (column - camera.column) / camera.focal)
        reach = [(np.array(camera.eye[:2]) - foot) * height / camera.eye[2] for height in HEIGHTS]
        parts = [
            shape & shapely.LineString([foot, foot + end]) for shape, end in zip(SHAPES, reach, strict=True)
        ]
        gaps = shapely.distance(parts, shapely.Point(camera.eye[:2]))
        expected = -1 if np.isnan(gaps).all() else int(np.nanargmin(gaps))
        assert owners[column, row] == expected
        found.add(expected)
    assert found == {-1, 0, 1, 2, 3, 4}


@pytest.mark.parametrize("drone", DRONES)
@pytest.mark.parametrize("view", style.VIEWS)
def test_the_covered_ground_is_that_of_a_ray_count(view, drone, camera):
    samples = camera.ground_samples(2) if view == "3d" else Samples.of_map((10, 5), 2.1, 300, 260)
    state = state_of(np.zeros((1, 2)), np.ones(1), np.array([drone], float))
    drawn = covered_samples(samples, Scenario(buildings=CITY), state).ravel()
    points = samples.points().reshape(-1, 2)
    chosen = np.random.default_rng(0).choice(np.flatnonzero(is_open(points)), 400)
    assert drawn[chosen].tolist() == [covered(drone, point) for point in points[chosen]]
    assert 0 < drawn[chosen].mean() < 1


@pytest.mark.parametrize("view", style.VIEWS)
def test_a_frame_shows_users_shadows_and_zones_where_they_are(view):
    zone = shapely.box(-280, -250, -160, -170)
    users = [(50, -220), (-50, -215), (250, 100), (-280, 200)]
    moment, _, colour_at = painted(users, (0, 0, 150), view, no_fly=[zone])
    assert (
        moment.covered.tolist()
        == [covered((0, 0, 150), np.array(user)) for user in users]
        == [True, False, True, True]
    )
    assert colour_at(*users[0]) == colour_at(*users[2]) == pytest.approx(style.COVERED, abs=4)
    assert colour_at(*users[1]) == pytest.approx(style.BLOCKED, abs=25)
    assert colour_at(-100, -180) == pytest.approx(style.COVERED_GROUND, abs=4)
    assert colour_at(-10, -235) == (style.STREET if view == "3d" else style.PAPER)  # in a shadow
    red, _, blue = colour_at(-220, -210)
    assert red > blue and blue < style.COVERED_GROUND[2] - 30  # the zone's yellow
    assert not moment.radii.any()


def test_the_building_in_the_way_is_marked_and_no_other():
    _, _, colour_at = painted([(50, -220), (-50, -215)], (0, 0, 150), "3d")
    assert colour_at(-10, -160, 55) == pytest.approx(style.BLOCKER, abs=3)
    assert colour_at(205, -120, 30) == pytest.approx(style.PAPER, abs=3)
    assert colour_at(40, 130, 220) == pytest.approx(style.ZONE_FILL, abs=20)  # in some haze


def test_links_know_their_buildings():
    users = np.random.default_rng(1).uniform(-260, 260, (100, 2))
    moment, *_ = painted(users, (0, 0, 150), "3d", altitude=(150, 150), area=((0, 0), (0, 0)))
    links = drawn_links(moment.scenario, moment.drones, moment.users, moment.serving, moment.status)
    assert len(links.paths) == 100 and not is_open(users).all()
    for user, blocker, status in zip(users, links.blockers, moment.status, strict=True):
        assert blocker == (*in_the_way((0, 0, 150), user), -1)[0]
        assert status == (Status.COVERED if blocker < 0 else Status.BLOCKED)


def test_a_line_behind_a_tower_is_hidden_and_one_before_it_is_not():
    _, scene, _ = painted([(50, -220), (250, 200)], (0, 0, 150), "3d")
    tower, town = np.array([40, 130, 100]), scene._town
    towards = (scene.camera.eye - tower) / np.linalg.norm(scene.camera.eye - tower)
    across = 70 * np.array([(*-RIGHT, 0), (*RIGHT, 0)])
    assert [len(town.unhidden(tower + shift * towards + across)) for shift in (60, -60)] == [1, 2]


@pytest.mark.parametrize("env_id", ["DroneCell-v0", "DroneCellCity-v0"])
def test_the_camera_keeps_the_drone_in_the_picture(env_id):
    env = DroneCellEnv(env_id, n_users=8)
    env.reset(seed=2)
    history, painter = History(env.state, Yardstick(env.scenario)), Painter(env.scenario, view="3d")
    for action in [(1, 1, 1)] * 18 + [(-1, -1, 0)] * 18 + [(1, 0, -1)] * 18:
        env.step(action)
        history.add(env.state)
        if env.state.step % 3 == 0:
            (scene,) = painter.views([history.moment()])
            drone = env.state.drones[0]
            assert all(scene.box.collidepoint(scene.pixels(place)) for place in (drone, drone[:2]))


def test_the_keyboard_stops_at_a_zone():
    env = DroneCellEnv(no_fly=[shapely.box(50, -500, 500, 500)])
    env.reset(seed=0, options={"drone": (0, 0, 100)})
    game = _Game(env, "3d")
    game.action[0], game.frames = (0.5, 0.25, 0.5), 6
    assert game._moment().drones[0] == pytest.approx((50, 25, 125), abs=1e-3)
    assert game.frame().shape == (664, 960, 3)


@pytest.mark.parametrize("drone", DRONES)
@pytest.mark.parametrize("longitude", [None, 12, 180])
def test_geojson_has_the_real_covered_ground(longitude, drone, tmp_path):
    crs = longitude and f"+proj=aeqd +lat_0=50 +lon_0={longitude} +datum=WGS84"
    write_placement(
        tmp_path / "a.json",
        Crowd([(0, 0)], crs=crs),
        drone,
        Scenario(buildings=Buildings(SHAPES, HEIGHTS, crs)),
    )
    _, footprint = json.loads((tmp_path / "a.json").read_text())["features"]
    ground = shapely.geometry.shape(footprint["geometry"])
    assert ground.is_valid and footprint["properties"]["radius_m"] is None
    assert not crs or np.abs(ground.bounds).max() <= 180
    points = np.random.default_rng(0).uniform(-1, 1, (200, 2)) ** 3 * 900 + 0.1
    xy = pyproj.Proj(crs)(*points.T, inverse=True) if crs else points.T
    assert shapely.contains_xy(ground, *xy).tolist() == [covered(drone, point) for point in points]


def test_csv_has_the_line_of_sight(tmp_path):
    users = np.random.default_rng(0).uniform(-200, 200, (80, 2))
    write_placement(tmp_path / "a.csv", users, DRONES[2], Scenario(buildings=CITY))
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [row["line_of_sight"] == "1" for row in rows] == [
        not in_the_way(DRONES[2], user) for user in users
    ]
    assert [row["covered"] == "1" for row in rows] == [covered(DRONES[2], user) for user in users]
    assert load_users(tmp_path / "a.csv").xy == pytest.approx(users)


def test_a_figure_shows_shadows_and_no_disk():
    figure = plot_placement(None, [(-280, -250), (280, 250)], (0, 0, 150), Scenario(buildings=CITY))
    (image,) = figure.axes[0].images
    left, right, bottom, top = image.get_extent()
    pixels = image.get_array()
    for x, y in ((-100, -180), (-10, -235), (60, 230), (-60, 230)):
        row, column = (
            int((top - y) / (top - bottom) * len(pixels)),
            int((x - left) / (right - left) * len(pixels)),
        )
        assert tuple(pixels[row, column]) == (
            style.COVERED_GROUND if covered((0, 0, 150), np.array([x, y])) else style.PAPER
        )
    assert not [patch for axes in figure.axes for patch in axes.patches if hasattr(patch, "radius")]
    assert "footprint" not in figure.axes[1].get_title()


def test_the_example_city_lies_under_its_users_in_files_and_figures(tmp_path):
    crowd = load_users(ROOT / "examples/synthetic-city-users.csv")
    city, zones = (ROOT / f"examples/synthetic-city{name}.geojson" for name in ("", "-no-fly"))
    scenario = Scenario(buildings=city, no_fly=zones, altitude=(100, 400))
    assert (
        shapely.get_num_interior_rings(scenario.buildings.shapes).any()
        and scenario.buildings.heights.max() > 100
    )
    best = place(crowd, scenario)
    write_placement(tmp_path / "a.json", crowd, best.position, scenario)
    drone, footprint = json.loads((tmp_path / "a.json").read_text())["features"]
    inside = shapely.contains_xy(
        shapely.geometry.shape(footprint["geometry"]), *pyproj.Proj(crowd.crs)(*crowd.xy.T, inverse=True)
    )
    assert inside.tolist() == best.covered.tolist() and drone["properties"]["covered"] == best.revenue < len(
        crowd
    )
    assert (
        plot_placement(None, crowd, best.position, scenario).get_suptitle()
        == f"Covered {best.revenue:.0f} of 36"
    )


def test_a_gif_keeps_the_colours_of_a_city(tmp_path):
    env = DroneCellEnv(buildings=CITY, area=AREA, altitude=(100, 400), n_users=10)
    env.reset(seed=0)
    flight = [env.state, (env.step([0.3, 0, 1]), env.state)[1]]
    for name in ("a.gif", "a.png"):
        show(env.scenario, {"a": flight}, video=tmp_path / name, view="3d")
    with Image.open(tmp_path / "a.gif") as gif, Image.open(tmp_path / "a.png") as png:
        gif.seek(gif.n_frames - 1)
        error = np.abs(np.asarray(gif.convert("RGB"), int) - png)
    assert error.mean() < 0.5 and error.max() < 40
    assert (ROOT / "docs/city.gif").stat().st_size < 2_000_000
