"""Slow, plain versions of the model, written apart from the product's, to test it against."""

import itertools

import numpy as np
from scipy.spatial.distance import cdist

PARAMETERS = {
    "suburban": (4.88, 0.43, 0.1, 21),
    "urban": (9.61, 0.16, 1, 20),
    "dense-urban": (12.08, 0.11, 1.6, 23),
    "high-rise": (27.23, 0.08, 2.3, 34),
}


def path_loss(scenario, h, r):
    a, b, eta_los, eta_nlos = PARAMETERS.get(scenario.environment, scenario.environment)
    los = 1 / (1 + a * np.exp(-b * (np.degrees(np.arctan2(h, r)) - a)))
    free_space = 20 * np.log10(4 * np.pi * scenario.frequency * np.hypot(h, r) / 299_792_458)
    return free_space + los * eta_los + (1 - los) * eta_nlos


def losses(scenario, positions, users):
    """(drones, users)."""
    positions = np.reshape(positions, (-1, 3))
    return path_loss(scenario, positions[:, 2:], np.linalg.norm(positions[:, None, :2] - users, axis=2))


def covered(scenario, positions, users):
    loss = losses(scenario, positions, users)
    if not scenario.interference:
        return loss.min(axis=0) <= scenario.max_path_loss + 1e-9
    noise_dbm = -100.0
    power_dbm = noise_dbm + scenario.sinr_threshold + scenario.max_path_loss
    received = np.sort(10 ** ((power_dbm - loss) / 10), axis=0)
    sinr = received[-1] / (10 ** (noise_dbm / 10) + received[:-1].sum(axis=0))
    return 10 * np.log10(sinr) >= scenario.sinr_threshold - 1e-9


def candidate_centres(users, radius, area):
    """Users, corners, and every crossing of two users' circles or of a circle and a side."""
    (left, right), (bottom, top) = area
    centres = [*users, *itertools.product((left, right), (bottom, top))]
    for p, q in itertools.combinations(np.unique(users, axis=0), 2):
        apart = np.linalg.norm(q - p)
        if apart <= 2 * radius + 1e-9:
            out = np.sqrt(max(radius**2 - apart**2 / 4, 0)) * np.array([p[1] - q[1], q[0] - p[0]]) / apart
            centres += [(p + q) / 2 + out, (p + q) / 2 - out]
    for (x, y), sign in itertools.product(users, (-1, 1)):
        centres += [(side, y + sign * np.sqrt(max(radius**2 - (x - side) ** 2, 0))) for side in (left, right)]
        centres += [(x + sign * np.sqrt(max(radius**2 - (y - side) ** 2, 0)), side) for side in (bottom, top)]
    return np.clip(centres, (left, bottom), (right, top))


def coverable_sets(users, scenario):
    radius = scenario.widest.radius
    centres = candidate_centres(users, radius, scenario.area)
    sets = cdist(centres, users) <= radius + 2e-9
    return np.unique(sets, axis=0) if len(users) < 100 else sets


def best_revenue(users, weights, scenario):
    sets = coverable_sets(users, scenario)
    unions = sets
    for _ in range(scenario.n_drones - 1):
        unions = np.unique((unions[:, None] | sets).reshape(-1, len(users)), axis=0)
    return (unions @ weights).max()


def smallest_radius(points):
    """Of a circle around the points: the least over the circles on every pair and through every triple."""
    centres = [points[0], *((p + q) / 2 for p, q in itertools.combinations(points, 2))]
    for p, q, r in itertools.combinations(points, 3):
        if abs(np.linalg.det([q - p, r - p])) > 1e-9:
            centres.append(np.linalg.solve(2 * np.array([q - p, r - p]), [q @ q - p @ p, r @ r - p @ p]))
    return np.linalg.norm(np.array(centres)[:, None] - points, axis=2).max(axis=1).min()


def uniform_users(rng, count):
    return rng.uniform((-1450, -1258), (1450, 1258), (count, 2))


def ring(count, radius, centre=(0, 0), turn=0.1):
    angles = turn + np.arange(count) * 2 * np.pi / count
    return centre + radius * np.column_stack([np.cos(angles), np.sin(angles)])
