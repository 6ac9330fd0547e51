"""How long load_users takes on a million rows, as a ratio to numpy.loadtxt. The target is at most 2."""

import logging
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from timing import seconds

from dronecell_env import load_users

ROWS = 1_000_000


def main() -> None:
    logging.getLogger("dronecell").setLevel(logging.ERROR)
    xy = np.random.default_rng(0).uniform(-1500, 1500, (ROWS, 2))
    with tempfile.TemporaryDirectory() as folder:
        metres, degrees, european = (
            Path(folder, f"{name}.csv") for name in ("metres", "degrees", "european")
        )
        np.savetxt(metres, xy, "%.3f", ",", header="x,y", comments="")
        np.savetxt(degrees, xy / 1e5 + (-37.81, 144.96), "%.6f", ",", header="lat,lon", comments="")
        european.write_text(metres.read_text().replace(",", ";").replace(".", ","))
        # loadtxt cannot read decimal commas, so it gets the same numbers with points.
        cases = {
            "x,y in metres": (metres, metres),
            "latitude,longitude": (degrees, degrees),
            "semicolons, decimal commas": (european, metres),
        }
        print(f"{f'{ROWS:,} rows':28}{'load_users':>12}{'loadtxt':>10}{'ratio':>8}")
        for name, (path, plain) in cases.items():
            ours, numpys = seconds(
                partial(load_users, path), partial(np.loadtxt, plain, delimiter=",", skiprows=1)
            )
            print(f"{name:28}{ours:10.2f} s{numpys:8.2f} s{ours / numpys:7.2f}×")


if __name__ == "__main__":
    main()
