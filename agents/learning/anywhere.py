"""The scenarios that the general agent is trained on. docs/training.md has the command."""

from typing import Any

import numpy as np

from dronecell_env import Clustered, RotaryWing, Scenario

# A value that is listed more often is drawn more often.
_FLEETS = (1, 1, 1, 1, 1, 2, 3, 4, 6, 8)
_MOBILITIES = ("static",) * 6 + ("groups", "gauss-markov", "random-waypoint")


def draw_settings(rng: np.random.Generator) -> dict[str, Any]:
    """Draw a scenario's settings.

    The channel's four numbers are drawn too, so no named environment is trained on.
    """

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    def chance(share: float) -> bool:
        return rng.random() < share

    built_up = rng.random()  # 0 is about suburban, and 1 about high-rise
    a = 4 * 7.5**built_up * between(0.85, 1.15)
    b = 0.45 * 0.16**built_up * between(0.8, 1.25)
    radio: dict[str, Any] = {
        "environment": (a, b, 2.5 * built_up, 19 + 16 * built_up**2),
        "max_path_loss": rng.uniform(80, 115),
    }
    radius, best_altitude = Scenario(**radio, altitude=(0, np.inf)).widest or (1.0, 1.0)
    drones = int(rng.choice(_FLEETS))
    width = radius * (between(2.5, 10) if chance(0.6) else between(10, 50)) * drones**0.3
    # Speeds stay those of real drones, at which flying slowly saves the battery. The step's length scales instead.
    speed = between(12, 28)
    dt = width * between(0.03, 0.15) / speed
    top = best_altitude * (between(1.3, 6) if chance(0.7) else between(0.1, 1.3))
    clusters = Clustered(int(rng.integers(1, 9)), width * between(0.02, 0.15))
    battery = Scenario.steps * dt * RotaryWing().watts() * between(0.55, 1.1)
    return radio | {
        "area": ((0, width), (0, width * between(0.5, 1))),
        "altitude": (top * between(0.005, 0.2), top),
        "users": clusters if chance(0.55) else "uniform",
        "n_users": int(between(15, 300)),
        "n_drones": drones,
        "speed": speed,
        "dt": dt,
        "heading_time": 30 * dt,
        "climb_rate": min(best_altitude, top) * between(0.04, 0.4) / dt,
        "mobility": str(rng.choice(_MOBILITIES)),
        "user_speed": speed * between(0.05, 0.45),
        "battery": battery if chance(0.25) else None,
    }
