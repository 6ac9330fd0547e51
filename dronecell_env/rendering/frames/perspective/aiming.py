"""Where the camera looks. It takes one of a few fixed views, since a camera that stands still keeps a GIF small."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...content.history import REST_SHARE, REST_STEPS, Moment
from ...content.links import on_the_ground
from ...content.reach import widest_reach, within_reach
from .camera import Camera, corners, with_feet

_OCTAGON = np.array([(np.cos(angle), np.sin(angle)) for angle in np.arange(8) * np.pi / 4])
_DIP, _CITY_DIP = 27, 34  # degrees; steeper in a city, to see into the streets


def aim(moments: Sequence[Moment], size: tuple[int, int]) -> Camera:
    """Return the first view that has all the drones in it. Panels share it, so that they can be compared."""
    in_city = moments[0].scenario.buildings is not None
    trails = [moment.trail[-REST_STEPS - 1 :] if in_city else moment.trail for moment in moments]
    places = with_feet(np.vstack(trails).reshape(-1, 3))
    for subject in _subjects(moments):
        camera = Camera.framing(subject, size, _CITY_DIP if in_city else _DIP)
        if camera.shows(places):
            break
    return camera


def _subjects(moments: Sequence[Moment]) -> Iterator[np.ndarray]:
    """Yield the points that each view frames. Without buildings, the first is the whole area.

    Over a whole city a building is a few pixels wide. So there the first is the best place with the users in its
    reach, if it stays; the next is where the drones start or rest; and ever wider views follow.
    """
    scenario, extent = moments[0].scenario, moments[0].extent
    problem = scenario.problem
    best = np.vstack([moment.best.positions for moment in moments])
    best_stays = len(best) > 0 and not (scenario.changing or problem.objective.cumulative)
    usual = scenario.widest.altitude if scenario.widest else scenario.altitude[0]
    subject = np.vstack([on_the_ground(corners(np.array(extent))), (*np.mean(extent, axis=1), usual)])
    in_city = scenario.buildings is not None
    if best_stays and in_city:
        users = np.vstack([moment.users for moment in moments])
        reached = on_the_ground(users[within_reach(scenario, best, users)])
        subject = np.vstack([_around(best * (1, 1, 1.04), 0.6 * best[:, 2]), reached])
        yield subject
    elif best_stays:
        subject = np.vstack([subject, best])
    rests = [moment.rest for moment in moments if moment.rest is not None]
    if in_city and len(rests) == len(moments):
        radius, places = REST_SHARE * widest_reach(scenario), np.vstack(rests)
        yield _around(np.add(places, (0, 0, radius)), np.full(len(places), 1.6 * radius))
    yield from _widening(subject, corners(np.array([*extent, (0, scenario.altitude[1])])))


def _around(places: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Return the places, and a circle on the ground below each."""
    circles = places[:, None, :2] + radii[:, None, None] * _OCTAGON
    return np.vstack([places, on_the_ground(circles.reshape(-1, 2))])


def _widening(subject: np.ndarray, whole: np.ndarray) -> Iterator[np.ndarray]:
    """Yield ever wider subjects, which reach twice as far towards each corner of the whole each time."""
    yield subject
    nearest = subject[np.linalg.norm(whole[:, None] - subject, axis=2).argmin(axis=1)]
    gaps = np.linalg.norm(whole - nearest, axis=1, keepdims=True)
    margin = 0.1 * max(np.ptp(subject, axis=0).max(), 1.0)
    while True:
        margin *= 2
        yield np.vstack([subject, nearest + (whole - nearest) * margin / np.maximum(gaps, margin)])
        if margin >= gaps.max():
            return
