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


def rate_revenue(scenario, positions, users, weights):
    """Of a lone drone at each of the positions, in bit/s."""
    loss = losses(scenario, positions, users)
    snr = 10 ** ((scenario.max_path_loss + scenario.sinr_threshold - loss) / 10)
    each = np.sort(
        weights * scenario.bandwidth * np.log2(1 + snr) * (loss <= scenario.max_path_loss + 1e-9), axis=1
    )
    return each[:, -(scenario.capacity or len(users)) :].sum(axis=1)


def dense_search(revenue, box, rng, points=20_000, starts=()):
    """The best of many random places, and of ever smaller clouds around the best of those."""
    low, high = np.transpose(box)
    places, width = np.vstack([rng.uniform(low, high, (points, 3)), *starts]), (high - low) / 20
    for _ in range(12):
        best = places[np.argsort(-revenue(places))[:20]]
        cloud = (best[:, None] + width * rng.normal(size=(20, points // 200, 3))).reshape(-1, 3)
        places, width = np.vstack([best, cloud.clip(low, high)]), width / 2
    return revenue(places).max()


def heaviest_assignment(reach, weights, capacity):
    """By trying every drone, or none, for every user. `reach` is a mask (drones, users)."""
    options = [[-1, *np.flatnonzero(column)] for column in reach.T]
    choices = np.array(list(itertools.product(*options)))
    fits = ((choices[:, :, None] == np.arange(len(reach))).sum(axis=1) <= capacity).all(axis=1)
    return ((choices[fits] >= 0) @ weights).max()


def walls_of(buildings):
    """Rows x0, y0, x1, y1, the height and the building's number."""
    rows = [
        (*start, *end, height, number)
        for number, (shape, height) in enumerate(zip(buildings.shapes, buildings.heights, strict=True))
        for ring in (shape.exterior, *shape.interiors)
        for start, end in itertools.pairwise(ring.coords)
    ]
    return np.array(rows).T


def in_sight(walls, drones, user):
    """For each drone: the user stands in no building, by counting walls, and its ray passes over every wall."""
    x0, y0, x1, y1, height, number = walls
    with np.errstate(divide="ignore", invalid="ignore"):
        eastward = ((y0 > user[1]) != (y1 > user[1])) & (
            x0 + (user[1] - y0) * (x1 - x0) / (y1 - y0) > user[0]
        )
        dx, dy = drones[:, :1] - user[0], drones[:, 1:2] - user[1]
        determinant = dx * (y1 - y0) - dy * (x1 - x0)
        along_ray = ((x0 - user[0]) * (y1 - y0) - (y0 - user[1]) * (x1 - x0)) / determinant
        along_wall = ((x0 - user[0]) * dy - (y0 - user[1]) * dx) / determinant
    crossed = (along_ray >= 0) & (along_ray <= 1) & (along_wall >= 0) & (along_wall <= 1)
    indoors = (np.bincount(number[eastward].astype(int), minlength=1) % 2).any()
    return ~(crossed & (along_ray * drones[:, 2:] < height)).any(axis=1) & ~indoors


def city_losses(scenario, walls, drones, users):
    """(drones, users)."""
    _, _, eta_los, eta_nlos = PARAMETERS[scenario.environment]
    distances = np.linalg.norm(drones[:, None] - np.column_stack([users, np.zeros(len(users))]), axis=2)
    clear = np.column_stack([in_sight(walls, drones, user) for user in users])
    return 20 * np.log10(4 * np.pi * scenario.frequency * distances / 299_792_458) + np.where(
        clear, eta_los, eta_nlos
    )
