"""Trace a radio map of Munich with Sionna RT, then train and compare on it.

Usage: python examples/sionna_map.py [STEPS]

It needs `pip install sionna-rt`. Without a GPU that also needs LLVM, whose library DRJIT_LIBLLVM_PATH names.
The map is kept in munich-map.npz, and is traced only if that file is missing.
The scene is © OpenStreetMap contributors.
"""

import sys
from pathlib import Path

import numpy as np

from dronecell_agents import compare, train
from dronecell_env import RadioMap, Scenario

FILE = Path("munich-map.npz")
ALTITUDES = (120.0, 200.0, 300.0)
SIDE, CELL, POINTS = 800.0, 20.0, 200


def open_ground(scene, rng):
    """Random points, 1.5 m above the ground, on which a ray from the sky meets no roof."""
    import mitsuba as mi

    x, y = rng.uniform(-SIDE / 2, SIDE / 2, (2, 5 * POINTS))
    hits = scene.mi_scene.ray_intersect(mi.Ray3f(mi.Point3f(x, y, 500.0), mi.Vector3f(0, 0, -1)))
    is_open = hits.p.z.numpy() < 0.5
    return np.column_stack([x, y, np.full(len(x), 1.5)])[is_open][:POINTS]


def trace():
    """Links are reciprocal, so the few points on the ground transmit, and each altitude is one map."""
    from sionna import rt

    scene = rt.load_scene(rt.scene.munich)
    scene.frequency = 2.5e9
    scene.tx_array = scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    points = open_ground(scene, np.random.default_rng(0))
    for number, point in enumerate(points.tolist()):
        scene.add(rt.Transmitter(f"point-{number}", point))
    plane = {"orientation": [0, 0, 0], "size": [SIDE, SIDE], "cell_size": [CELL, CELL]}
    solver = rt.RadioMapSolver()
    maps = [solver(scene, center=[0, 0, h], samples_per_tx=500_000, max_depth=2, **plane) for h in ALTITUDES]
    gains, cells = [one.path_gain.numpy() for one in maps], [one.cell_centers.numpy() for one in maps]
    return RadioMap.from_gains(gains, cells, points)


if __name__ == "__main__":
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 600_000
    if not FILE.exists():
        trace().save(FILE)
    folder = f"runs/munich-{steps}"
    scenario = Scenario(path_loss=FILE, max_path_loss=95, dt=4)
    train(folder, scenario, timesteps=steps)
    agents = ["optimal", "mean-model", "roving-probe", folder]
    print(compare(agents, scenario, episodes=max(steps // 3_000, 2)))
