"""How long the loaders take: a million users against numpy.loadtxt, a long trace and a large city."""

import json
import logging
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from timing import seconds

from dronecell_env.files.reading import load_buildings, load_trace, load_users

ROWS = 1_000_000
BUILDINGS = 100_000


def write_city(path: Path, centres: np.ndarray) -> None:
    """Buildings of eight corners, in degrees."""
    angles = np.linspace(0, 2 * np.pi, 9)
    rings = (centres[:, None] + 1e-4 * np.column_stack([np.cos(angles), np.sin(angles)])).round(7)
    features = [
        {
            "type": "Feature",
            "properties": {"height": 12.5},
            "geometry": {"type": "Polygon", "coordinates": [ring]},
        }
        for ring in rings.tolist()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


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
        trace, city = Path(folder, "trace.csv"), Path(folder, "city.geojson")
        sightings = np.column_stack([*np.divmod(np.arange(ROWS), 500), xy])
        np.savetxt(trace, sightings, "%d,%d,%.3f,%.3f", header="time,id,x,y", comments="")
        write_city(city, xy[:BUILDINGS] / 2e4 + (144.96, -37.81))
        tracing, building = seconds(partial(load_trace, trace), partial(load_buildings, city))
        print(f"load_trace, {ROWS:,} rows: {tracing:.2f} s")
        print(f"load_buildings, {BUILDINGS:,} in GeoJSON: {building:.2f} s")


if __name__ == "__main__":
    main()
