"""dronecell solve."""

from pathlib import Path
from typing import Annotated, Any

import typer

from .options import Flags, Force, Json, with_scenario
from .output import print_json, require_free


@with_scenario(flying=False)
def solve(
    flags: Flags,
    file: Annotated[Path, typer.Argument(help="Users: a text table, xlsx, GeoJSON, JSON or .npy.")],
    method: Annotated[str, typer.Option(help="geometric, or the paper's minlp.")] = "geometric",
    time_limit: Annotated[float | None, typer.Option(help="Seconds; 60 for minlp and fleets.")] = None,
    out: Annotated[
        Path | None, typer.Option(help="Write the placement (.geojson) or the users (.csv).")
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the placement: .png, .svg or .pdf.")] = None,
    json: Json = False,
    force: Force = False,
) -> None:
    """Find the best place for a drone, or a fleet, over the users in a file."""
    from dronecell_env import load_users, place, place_fleet
    from dronecell_env.placement import export
    from dronecell_env.rendering import figure
    from dronecell_env.scenario import area_for, mention_outsiders

    for path, writer in ((out, export), (plot, figure)):
        if path is not None:
            writer.check_suffix(path)
            if path.exists() and file.exists() and path.samefile(file):
                raise ValueError(f"{path} is the file of users; write to another")
            require_free(path, force)
    scenario = flags.scenario()
    if scenario.n_drones > 1 and method != "geometric":
        raise ValueError("--method is for one drone; a fleet has one exact method")
    crowd = load_users(file, **flags.reading)
    mention_outsiders(crowd, area_for(scenario, crowd))
    best: Any
    if scenario.n_drones == 1:
        best = place(crowd, scenario, method=method, time_limit=time_limit)
        positions, drones = best.position[None], [_drone(best.position, best.radius, crowd)]
        drones[0]["margin_db"] = best.margin_db
    else:
        best = place_fleet(crowd, scenario, time_limit=time_limit)
        positions = best.positions
        drones = [
            _drone(position, radius, crowd) for position, radius in zip(positions, best.radii, strict=True)
        ]
    result = {"users": len(crowd), "covered": int(best.covered.sum()), "revenue": best.revenue}
    result |= drones[0] if len(drones) == 1 else {"drones": drones}
    result |= {"optimal": best.optimal, "bound": best.bound}
    if json:
        print_json(result)
    else:
        _describe(result, drones)
    if out is not None:
        export.write_placement(out, crowd, positions, scenario)
    if plot is not None:
        figure.plot_placement(plot, crowd, positions, scenario)


def _drone(position: Any, radius: float, crowd: Any) -> dict[str, float]:
    drone = dict(zip(("x", "y", "altitude"), position.tolist(), strict=True)) | {"radius": float(radius)}
    if crowd.crs is not None:
        drone["latitude"], drone["longitude"] = crowd.to_degrees(position)
    return drone


def _describe(result: dict[str, Any], drones: list[dict[str, float]]) -> None:
    weight = "" if result["revenue"] == result["covered"] else f", weighing {result['revenue']:,.10g}"
    proof = (
        "proved optimal" if result["optimal"] else f"not proved optimal; the bound is {result['bound']:,.10g}"
    )
    print(f"covered {result['covered']:,} of {result['users']:,} users{weight} ({proof})")
    for number, drone in enumerate(drones):
        place = (
            "latitude {latitude:.6f}, longitude {longitude:.6f}"
            if "latitude" in drone
            else "x {x:.2f} m, y {y:.2f} m"
        )
        line = place + ", altitude {altitude:.1f} m; its users lie within {radius:.1f} m"
        line += ", {margin_db:.3f} dB to spare" if "margin_db" in drone else ""
        print(f"drone {number}: " * (len(drones) > 1) + line.format(**drone))
