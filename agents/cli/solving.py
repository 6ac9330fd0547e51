"""dronecell solve."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from .options import Flags, Force, Json, with_scenario
from .output import print_json, require_free, require_suffix

if TYPE_CHECKING:
    import numpy as np

    from dronecell_env import Crowd, FleetPlacement, Masts, Placement, Scenario

_MOST_NAMED = 20  # of the users whom no drone can serve
# The positions, the controls' settings, the JSON and the lines of text.
_Answer = tuple["np.ndarray", dict[str, Any], dict[str, Any], list[str]]


@with_scenario(has_episodes=False)
def solve(
    flags: Flags,
    file: Annotated[Path, typer.Argument(help="Users: a table, a map file such as GeoJSON, or an array.")],
    method: Annotated[str, typer.Option(help="geometric, or the paper's minlp.")] = "geometric",
    fewest: Annotated[
        bool, typer.Option("--fewest", help="Find the fewest drones that serve the users.")
    ] = False,
    share: Annotated[
        float | None,
        typer.Option(help="With --fewest: the share of them to serve. Default: 1.", show_default=False),
    ] = None,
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
    from dronecell_env import plot_placement, write_placement

    require_suffix(out, ".geojson", ".json", ".csv")
    require_suffix(plot, ".png", ".svg", ".pdf")
    for path in (out, plot):
        if path is not None:
            if path.exists() and file.exists() and path.samefile(file):
                raise ValueError(f"{path} is the file of users; write to another")
            require_free(path, force)
    if share is not None and not fewest:
        raise ValueError("--share goes with --fewest")
    if fewest and "n_drones" in flags.given:
        raise ValueError("--fewest finds the number of drones; leave out --n-drones")
    scenario = flags.scenario(users={"file": file, **flags.reader_options}, mobility="static")
    if (scenario.n_drones > 1 or fewest) and method != "geometric":
        raise ValueError("--method is for one drone; a fleet has one exact method")
    if scenario.buildings == "grid":
        raise ValueError("solve needs a file of --buildings; a grid is drawn anew for each episode")
    if scenario.problem.objective.counts_bits:
        raise ValueError(
            "this objective is about a whole flight, and not a place; use `dronecell run optimal`"
        )
    crowd = cast("Crowd", scenario.users)
    if fewest:
        positions, controls, result, lines = _fewest(
            crowd, scenario, 1.0 if share is None else share, time_limit
        )
    else:
        positions, controls, result, lines = _best(crowd, scenario, method, time_limit)
    if json:
        print_json(result)
    else:
        print(*lines, sep="\n")
    if (out or plot) and not len(positions):
        raise ValueError("no drone is needed, so there is no placement to write or to draw")
    if out is not None:
        write_placement(out, crowd, positions, scenario, controls)
    if plot is not None:
        plot_placement(plot, crowd, positions, scenario, controls)


def _best(crowd: "Crowd", scenario: "Scenario", method: str, time_limit: float | None) -> _Answer:
    from dronecell_env import place, place_fleet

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
    lines = [_summary(result, scenario), *_places(drones)]
    if best.controls:
        result["controls"] = {name: settings.tolist() for name, settings in best.controls.items()}
        lines += [f"{name}: {settings.round(3).tolist()}" for name, settings in best.controls.items()]
    if scenario.masts is not None:
        result["reached_by_masts"] = reached = _reached_by_masts(crowd, scenario)
        lines.insert(1, f"the masts reach {reached:,} users")
    if (enough := _enough(crowd, scenario, best, time_limit)) is not None:
        result["enough"] = enough
        lines.append(f"{enough} of these {len(drones)} drones would be enough; --fewest places them")
    return best.positions, dict(best.controls), result, lines


def _reached_by_masts(crowd: "Crowd", scenario: "Scenario") -> int:
    strongest = cast("Masts", scenario.masts).strongest(crowd.xy[crowd.weights > 0], scenario.user_height)
    return int((strongest >= 0).sum())


def _enough(
    crowd: "Crowd", scenario: "Scenario", best: "Placement | FleetPlacement", time_limit: float | None
) -> int | None:
    """Return a smaller number of drones that earns as much, if this fleet may have served all that it can."""
    from dronecell_env import fewest_drones

    can_count = scenario.objective in ("coverage", "throughput") and not scenario.interference
    if not (can_count and scenario.n_drones > 1 and best.optimal):
        return None
    if not (best.covered[crowd.weights > 0].all() or scenario.masts is not None or (best.radii == 0).any()):
        return None
    try:
        fewest = fewest_drones(crowd, scenario, time_limit=min(time_limit or 10, 10))
    except ValueError:  # it would take very many
        return None
    earns_as_much = fewest.revenue >= best.revenue * (1 - 1e-9)
    return fewest.count if earns_as_much and fewest.count < scenario.n_drones else None


def _fewest(crowd: "Crowd", scenario: "Scenario", share: float, time_limit: float | None) -> _Answer:
    from dronecell_env import fewest_drones

    fewest = fewest_drones(crowd, scenario, share, time_limit)
    drones = [_drone(*pair, crowd) for pair in zip(fewest.positions, fewest.radii, strict=True)]
    result = {
        "users": len(crowd),
        "covered": int(fewest.covered.sum()),
        "revenue": fewest.revenue,
        "drones": drones,
    }
    result |= {"count": fewest.count, "lower_bound": fewest.lower_bound, "optimal": fewest.optimal}
    result |= {"share": fewest.share, "unservable": fewest.unservable.tolist()}
    proof = "proved the fewest"
    if not fewest.optimal:
        proof = f"not {proof}; at least {fewest.lower_bound} are needed"
    count = "1 drone" if fewest.count == 1 else f"{fewest.count} drones"
    whole = "the demand" if scenario.objective == "throughput" else f"{len(crowd):,} users"
    if scenario.objective == "coverage" and len(set(crowd.weights)) > 1:
        whole += " by weight"
    lines = [f"with {count}, {100 * fewest.share:.4g}% of {whole} is served ({proof})", *_places(drones)]
    if len(fewest.unservable):
        named = ", ".join(map(str, fewest.unservable[:_MOST_NAMED]))
        if len(fewest.unservable) > _MOST_NAMED:
            named += ", ..."
        lines.append(f"no drone can serve {len(fewest.unservable):,} of the users, counted from 0: {named}")
    return fewest.positions, {}, result, lines


def _drone(position: "np.ndarray", radius: float, crowd: "Crowd") -> dict[str, float]:
    drone = dict(zip(("x", "y", "altitude"), position.tolist(), strict=True)) | {"radius": float(radius)}
    if crowd.crs is not None:
        drone["latitude"], drone["longitude"] = crowd.to_degrees(position)
    return drone


def _summary(result: dict[str, Any], scenario: "Scenario") -> str:
    objective = scenario.problem.objective

    def shown(value: float) -> str:
        if objective.unit == "bit/s":
            return f"{value / 1e6:,.5g} Mbit/s"
        return f"{value:,.10g}" if objective.counts else f"{value:,.6g} {objective.unit}".strip()

    if not objective.counts:
        value_words = f", {objective.label} {shown(result['revenue'])}"
    else:
        value_words = (
            "" if result["revenue"] == result["covered"] else f", weighing {shown(result['revenue'])}"
        )
    if result["yardstick"] == "best found":
        proof = "the best found; nothing is proved"
    elif not result["optimal"]:
        proof = f"not proved optimal; the bound is {shown(result['bound'])}"
    elif result["yardstick"] == "bound":
        proof = f"proved optimal to {100 * objective.gap:g}%"
    else:
        proof = "proved optimal"
    return f"covered {result['covered']:,} of {result['users']:,} users{value_words} ({proof})"


def _places(drones: list[dict[str, float]]) -> Iterator[str]:
    for number, drone in enumerate(drones):
        if "latitude" in drone:
            place = "latitude {latitude:.6f}, longitude {longitude:.6f}"
        else:
            place = "x {x:.2f} m, y {y:.2f} m"
        line = place + ", altitude {altitude:.1f} m; its users lie within {radius:.1f} m"
        line += ", {margin_db:.3f} dB to spare" if "margin_db" in drone else ""
        which = f"drone {number}: " if len(drones) > 1 else ""
        yield which + line.format(**drone)
