"""Where the camera looks. It takes one of a few fixed views, since a camera that stands still keeps a GIF small."""

from collections.abc import Iterator, Sequence

import numpy as np

from . import style
from .camera import RING, Camera, corners, with_feet
from .history import LEASH, REST_STEPS, Moment
from .links import within_reach

_DIP, _CITY_DIP = 27, 34  # degrees; steeper in a city, to see into the streets


def aim(moments: Sequence[Moment], size: tuple[int, int]) -> Camera:
    """The first view that has all the drones in it. Panels share it, so that they can be compared."""
    in_city = moments[0].scenario.buildings is not None
    places = np.vstack(
        [moment.trail[-REST_STEPS - 1 if in_city else 0 :].reshape(-1, 3) for moment in moments]
    )
    for subject in _subjects(moments):
        camera = Camera.framing(subject, size, _CITY_DIP if in_city else _DIP)
        if camera.shows(with_feet(places)):
            break
    return camera


def _subjects(moments: Sequence[Moment]) -> Iterator[np.ndarray]:
    """Over a whole city a building is a few pixels wide, so a closer view is tried first."""
    scenario, extent = moments[0].scenario, moments[0].extent
    problem = scenario.problem
    best = np.vstack([moment.best.positions for moment in moments])
    settled = len(best) > 0 and not (scenario.moving or problem.changes or problem.objective.cumulative)
    usual = scenario.widest.altitude if scenario.widest else scenario.altitude[0]
    subject = np.vstack([corners(np.array([*extent, (0, 0)])), (*np.mean(extent, axis=1), usual)])
    subject = np.vstack([subject, best]) if settled else subject
    if scenario.buildings is not None:
        if settled:
            users = np.vstack([moment.users for moment in moments])
            users = users[within_reach(scenario, best, users)]
            subject = np.vstack(
                [_around(best * (1, 1, 1.04), 0.6 * best[:, 2]), np.pad(users, ((0, 0), (0, 1)))]
            )
            yield subject
        rests = [moment.rest for moment in moments if moment.rest is not None]
        if len(rests) == len(moments):
            leash, places = LEASH * style.widest_reach(scenario), np.vstack(rests)
            yield _around(places + np.array([0, 0, leash]), np.full(len(places), 1.6 * leash))
    yield from _widening(subject, corners(np.array([*extent, (0, scenario.altitude[1])])))


def _around(places: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """The places, and a circle on the ground below each."""
    circles = places[:, None, :2] + radii[:, None, None] * RING[::12]
    return np.vstack([places, np.pad(circles.reshape(-1, 2), ((0, 0), (0, 1)))])


def _widening(subject: np.ndarray, whole: np.ndarray) -> Iterator[np.ndarray]:
    """The subject reaches out towards each corner of the whole, twice as far each time."""
    yield subject
    nearest = subject[np.linalg.norm(whole[:, None] - subject, axis=2).argmin(axis=1)]
    gaps = np.linalg.norm(whole - nearest, axis=1, keepdims=True)
    margin = 0.1 * max(np.ptp(subject, axis=0).max(), 1.0)
    while True:
        margin *= 2
        yield np.vstack([subject, nearest + (whole - nearest) * margin / np.maximum(gaps, margin)])
        if margin >= gaps.max():
            return
