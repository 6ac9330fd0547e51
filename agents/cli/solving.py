"""dronecell solve."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .options import Flags, Force, Json, with_scenario
from .output import print_json, require_free, require_suffix

if TYPE_CHECKING:
    import numpy as np

    from dronecell_env import Crowd, FleetPlacement, Placement, Scenario


@with_scenario(flying=False)
def solve(
    flags: Flags,
    file: Annotated[Path, typer.Argument(help="Users: a table, a map file such as GeoJSON, or an array.")],
    method: Annotated[str, typer.Option(help="geometric, or the paper's minlp.")] = "geometric",
    time_limit: Annotated[
        float | None, typer.Option(help="Seconds; 60, but none for the paper's problem.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="Write the placement (.geojson) or the users (.csv).")
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the placement: .png, .svg or .pdf.")] = None,
    json: Json = False,
    force: Force = False,
) -> None:
    """Find the best place for a drone, or a fleet, over the users in a file."""
    from dronecell_env import load_users, place, place_fleet, plot_placement, write_placement

    require_suffix(out, ".geojson", ".json", ".csv")
    require_suffix(plot, ".png", ".svg", ".pdf")
    for path in (out, plot):
        if path is not None:
            if path.exists() and file.exists() and path.samefile(file):
                raise ValueError(f"{path} is the file of users; write to another")
            require_free(path, force)
    scenario = flags.scenario()
    if scenario.n_drones > 1 and method != "geometric":
        raise ValueError("--method is for one drone; a fleet has one exact method")
    if scenario.buildings == "grid":
        raise ValueError("solve needs a file of --buildings; a grid is drawn anew for each episode")
    crowd = load_users(file, **flags.reading)
    scenario = scenario.replace(users=crowd, mobility="static")
    if scenario.n_drones == 1:
        one = place(crowd, scenario, method=method, time_limit=time_limit)
        best: Placement | FleetPlacement = one
        drones = [_drone(one.position, one.radius, crowd) | {"margin_db": one.margin_db}]
    else:
        best = place_fleet(crowd, scenario, time_limit=time_limit)
        drones = [_drone(*pair, crowd) for pair in zip(best.positions, best.radii, strict=True)]
    result: dict[str, Any] = {
        "users": len(crowd),
        "covered": int(best.covered.sum()),
        "revenue": best.revenue,
    }
    result |= drones[0] if len(drones) == 1 else {"drones": drones}
    result |= {"optimal": best.optimal, "bound": best.bound, "yardstick": best.yardstick}
    if json:
        print_json(result)
    else:
        _describe(result, drones, scenario)
    if out is not None:
        write_placement(out, crowd, best.positions, scenario)
    if plot is not None:
        plot_placement(plot, crowd, best.positions, scenario)


def _drone(position: "np.ndarray", radius: float, crowd: "Crowd") -> dict[str, float]:
    drone = dict(zip(("x", "y", "altitude"), position.tolist(), strict=True)) | {"radius": float(radius)}
    if crowd.crs is not None:
        drone["latitude"], drone["longitude"] = crowd.to_degrees(position)
    return drone


def _describe(result: dict[str, Any], drones: list[dict[str, float]], scenario: "Scenario") -> None:
    objective = scenario.problem.objective

    def shown(value: float) -> str:
        if objective.unit == "bit/s":
            return f"{value / 1e6:,.5g} Mbit/s"
        return f"{value:,.10g}" if objective.counts else f"{value:,.6g} {objective.unit}".strip()

    if not objective.counts:
        worth = f", {objective.label} {shown(result['revenue'])}"
    else:
        worth = "" if result["revenue"] == result["covered"] else f", weighing {shown(result['revenue'])}"
    if result["yardstick"] == "best found":
        proof = "the best found; nothing is proved"
    elif not result["optimal"]:
        proof = f"not proved optimal; the bound is {shown(result['bound'])}"
    else:
        proof = (
            "proved optimal"
            if result["yardstick"] == "optimum"
            else f"proved optimal to {100 * objective.gap:g}%"
        )
    print(f"covered {result['covered']:,} of {result['users']:,} users{worth} ({proof})")
    for number, drone in enumerate(drones):
        place = (
            "latitude {latitude:.6f}, longitude {longitude:.6f}"
            if "latitude" in drone
            else "x {x:.2f} m, y {y:.2f} m"
        )
        line = place + ", altitude {altitude:.1f} m; its users lie within {radius:.1f} m"
        line += ", {margin_db:.3f} dB to spare" if "margin_db" in drone else ""
        print(f"drone {number}: " * (len(drones) > 1) + line.format(**drone))
