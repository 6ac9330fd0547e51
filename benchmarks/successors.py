"""Two successors of the paper beside the exact answers, and how long those take.

Alzenad et al. 2018 (arXiv 1709.05235) give users limits of their own. Lyu et al. 2017 (arXiv 1612.01047) ask for
the fewest drones.
"""

import numpy as np
from objectives import timed

from dronecell_env import Scenario, fewest_drones, place

NINE_ALTITUDES = np.linspace(646.5, 913, 9)
SPIRAL = {12: 41.6, 16: 62.8, 20: 85.6}  # their mean counts, by the square's side ÷ the footprint's radius


def alzenad(crowds: int = 200) -> None:
    """Two classes of equal size, with 11 users on a square kilometre. Each altitude gets its exact best place."""
    scenario = Scenario(
        frequency=2e9, max_path_loss=(100, 103), area=((0, 3000), (0, 3000)), altitude=(10, 2000)
    )
    rows = []
    for seed in range(crowds):
        users = np.random.default_rng(seed).uniform(0, 3000, (99, 2))
        nine = [place(users, scenario.replace(altitude=(h, h))) for h in NINE_ALTITUDES]
        seconds, exact = timed(place, users, scenario)
        assert exact.optimal and all(one.optimal for one in nine)
        rows.append((nine[-1].revenue, max(one.revenue for one in nine), exact.revenue, seconds))
    highest, best_of_nine, optimum, seconds = np.transpose(rows)
    print(f"Alzenad, {crowds} crowds; the optimum takes a median of {1e3 * np.median(seconds):.0f} ms")
    for name, covered in (("at 913 m", highest), ("nine altitudes", best_of_nine), ("the optimum", optimum)):
        print(
            f"  {name:15} covers {covered.mean():.2f}, and the optimum in {np.mean(covered == optimum):.1%}"
        )


def lyu(layouts: int = 5) -> None:
    radius = Scenario().widest.radius
    for side, spiral in SPIRAL.items():
        crowds = [np.random.default_rng(seed).uniform(0, side * radius, (400, 2)) for seed in range(layouts)]
        seconds, fleets = zip(*(timed(fewest_drones, users) for users in crowds), strict=True)
        assert all(fleet.optimal for fleet in fleets)
        print(
            f"Lyu, side {side}: their spiral {spiral}; proved {np.mean([fleet.count for fleet in fleets]):.1f}, "
            f"in {min(seconds):.1f} to {max(seconds):.1f} s"
        )


if __name__ == "__main__":
    alzenad()
    lyu()
