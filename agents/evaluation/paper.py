"""Figures 2, 3 and 4 of Bor-Yaliniz et al. (2016), and a fourth on their closing remark about clustering."""

import itertools
import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from dronecell_env import Channel, Clustered, DroneCellVectorEnv, Placement, Scenario, checks, place
from dronecell_env.files import PathLike, write_csv

from ..sweeps import Progress, seeds_of
from .comparing import EPISODES_PER_SEED
from .figures import COLOURS, figure, line_styles

ENVIRONMENTS = ("suburban", "urban", "dense-urban", "high-rise")
LIMITS = (90, 100, 125)
SIGMAS = (10, 25, 50, 100, 150, 250, 400, 800)
NAMES = ("figure2", "figure3", "figure4", "clustering")
_STATISTICS = ["mean", "low", "high", "deviation", "runs", "proved"]

Solve = Callable[[np.ndarray, str, float], Placement]


def reproduce_paper(
    out: PathLike,
    *,
    method: str = "geometric",
    runs: int = 100,
    seed: int = 0,
    force: bool = False,
    progress: Progress | None = None,
) -> list[Path]:
    """Draw the paper's Figures 2 to 4, and one on clustering. The settings are Table II's, with the altitude free.

    Args:
        out: the folder for each figure as PNG and PDF, and for its numbers as CSV.
        method: "geometric" or "minlp".
        runs: how many random crowds stand behind each mean.
        seed: fixes the crowds.
        force: replace figures that are there.
        progress: is called with the solves that are done, and the solves in all.

    Returns:
        The files that were written.
    """
    place([], method=method)  # refuses an unknown method before a file is written
    checks.integer("runs", runs, 2, EPISODES_PER_SEED)
    first, folder = seeds_of(seed)[0] * EPISODES_PER_SEED, Path(out)
    files = [folder / f"{name}.{kind}" for name in NAMES for kind in ("png", "pdf", "csv")]
    if not force and any(file.exists() for file in files):
        raise FileExistsError(f"{folder} already holds these figures; choose another folder, or pass --force")
    solved = itertools.count(1)
    solves = len(ENVIRONMENTS) * (1 + runs * (len(LIMITS) + len(SIGMAS)))
    scenarios = {
        (name, limit): Scenario(environment=name, max_path_loss=limit, altitude=(0, math.inf))
        for name in ENVIRONMENTS
        for limit in LIMITS
    }

    def solve(users: np.ndarray, environment: str, limit: float) -> Placement:
        if progress:
            progress(next(solved), solves)
        return place(users, scenarios[environment, int(limit)], method=method)

    def crowds(count: int, **settings: Any) -> np.ndarray:
        batch = DroneCellVectorEnv(count, **settings)
        batch.reset(seed=first)
        return batch.state.users

    _figure_2(folder / NAMES[0])
    _figure_3(folder / NAMES[1], crowds(1, n_users=25)[0], solve)
    uniform = _figure_4(folder / NAMES[2], crowds(runs), solve)
    _clustering(
        folder / NAMES[3],
        {sigma: crowds(runs, users=Clustered(sigma=sigma)) for sigma in SIGMAS},
        uniform,
        solve,
    )
    return files


def _drawing(stem: Path, size: tuple[float, float]) -> Any:
    return figure(stem.with_suffix(".png"), stem.with_suffix(".pdf"), size=size)


def _mean_revenue(placements: Iterable[Placement]) -> list[float]:
    """Return the mean, its 95% interval by Student's t, the deviation, the runs, and how many were proved."""
    revenues, proved = np.array([(placement.revenue, placement.optimal) for placement in placements]).T
    mean, deviation = revenues.mean(), revenues.std(ddof=1)
    half = stats.t.ppf(0.975, len(revenues) - 1) * deviation / math.sqrt(len(revenues))
    return [mean, mean - half, mean + half, deviation, len(revenues), int(proved.sum())]


def _figure_2(stem: Path) -> None:
    alpha, rows = np.linspace(0, 8, 801), []
    with _drawing(stem, (6.4, 4.2)) as drawn:
        axes = drawn.subplots()
        for name, style in zip(ENVIRONMENTS, line_styles(), strict=False):
            channel, colour = Channel(name), style["color"]
            best = channel.algorithm_1()
            rows += [(name, a, channel.gamma(a), a == best) for a in sorted([*alpha, best])]
            axes.plot(
                alpha,
                channel.gamma(alpha),
                color=colour,
                linestyle=style["linestyle"],
                label=f"{name}, α* = {best:.3f}",
            )
            axes.plot(best, channel.gamma(best), "*", color=colour, markersize=11)
        axes.set(
            yscale="log", xlim=(0, 8), xlabel="α = h / R", ylabel="Γ(α) = R², m²", title="Γ(α) at 100 dB"
        )
        axes.yaxis.set_major_formatter("{x:,.0f}")
        axes.legend()
    write_csv(stem.with_suffix(".csv"), ["environment", "alpha", "gamma", "is_optimum"], rows)


def _figure_3(stem: Path, users: np.ndarray, solve: Solve) -> None:
    from matplotlib.patches import Circle, Rectangle

    rows: list[tuple[Any, ...]] = [("user", "", x, y, 0, "", "") for x, y in users]
    (left, right), (bottom, top) = Scenario().area
    with _drawing(stem, (7.6, 6.6)) as drawn:
        axes = drawn.subplots()
        axes.add_patch(
            Rectangle((left, bottom), right - left, top - bottom, fill=False, color="grey", linestyle=":")
        )
        for name, style in zip(ENVIRONMENTS, line_styles(), strict=False):
            best = solve(users, name, 100)
            x, y, altitude = best.position
            rows.append(("drone", name, x, y, altitude, best.radius, best.revenue))
            label = f"{name}: {best.revenue:.0f} covered, R = {best.radius:.0f} m, h = {altitude:.0f} m"
            look = {"edgecolor": style["color"], "linestyle": style["linestyle"], "linewidth": 1.5}
            axes.add_patch(Circle((x, y), best.radius, facecolor=(style["color"], 0.08), label=label, **look))
            if best.radius > 150:
                axes.plot(x, y, "*", color=style["color"], markersize=11)
            else:
                _magnify(axes, Circle((x, y), best.radius, fill=False, **look), users, name)
        axes.plot(
            [], [], "*", color="grey", markersize=11, label="drone; R is the radius around its covered users"
        )
        axes.plot(*users.T, "k.", label="users")
        axes.set(aspect="equal", xlabel="x, m", ylabel="y, m", title="25 users at 100 dB")
        drawn.legend(loc="outside lower center")
    write_csv(
        stem.with_suffix(".csv"), ["kind", "environment", "x", "y", "altitude", "radius", "revenue"], rows
    )


def _magnify(axes: Any, circle: Any, users: np.ndarray, name: str) -> None:
    """Draw an inset for a circle that is no larger than a user's dot."""
    (x, y), reach = circle.center, 2 * max(circle.radius, 5)
    limits = {"xlim": (x - reach, x + reach), "ylim": (y - reach, y + reach), "xticks": [], "yticks": []}
    inset = axes.inset_axes((1.03, 0.1, 0.22, 0.26), aspect="equal", title=name, **limits)
    inset.spines[:].set_visible(True)
    inset.add_patch(circle)
    inset.plot(*users.T, "k.")
    axes.indicate_inset_zoom(inset, edgecolor=circle.get_edgecolor(), alpha=0.7)


def _figure_4(stem: Path, crowds: np.ndarray, solve: Solve) -> dict[str, list[float]]:
    """Redraw the paper's Figure 4, and return each environment's figures at 100 dB."""
    cells = {
        (name, limit): _mean_revenue(solve(users, name, limit) for users in crowds)
        for name in ENVIRONMENTS
        for limit in LIMITS
    }
    with _drawing(stem, (6.8, 4.2)) as drawn:
        axes = drawn.subplots()
        for index, limit in enumerate(LIMITS):
            mean, low = np.array([cells[name, limit][:2] for name in ENVIRONMENTS]).T
            places = np.arange(len(mean)) + 0.27 * (index - 1)
            bars = axes.bar(
                places,
                mean,
                0.25,
                yerr=mean - low,
                capsize=3,
                color=COLOURS[index],
                label=f"{limit} dB",
                hatch=("", "//", "..")[index],
                edgecolor="white",
            )
            axes.bar_label(bars, fmt="%.1f", padding=2, fontsize=8)
        axes.set_xticks(range(len(ENVIRONMENTS)), list(ENVIRONMENTS))
        axes.set(
            ylim=(0, 44),
            ylabel="users covered",
            title=f"40 uniform users: mean of {len(crowds)} runs, 95% intervals",
        )
        axes.legend()
    write_csv(
        stem.with_suffix(".csv"),
        ["environment", "max_path_loss", *_STATISTICS],
        ((*key, *cell) for key, cell in cells.items()),
    )
    return {name: cells[name, 100] for name in ENVIRONMENTS}


def _clustering(
    stem: Path, crowds: dict[int, np.ndarray], uniform: dict[str, list[float]], solve: Solve
) -> None:
    rows: list[tuple[Any, ...]] = []
    with _drawing(stem, (6.8, 4.4)) as drawn:
        axes = drawn.subplots()
        for name, colour, marker in zip(ENVIRONMENTS, COLOURS, "osD^", strict=False):
            cells = [_mean_revenue(solve(users, name, 100) for users in crowds[sigma]) for sigma in SIGMAS]
            rows += [
                (name, sigma, *cell)
                for sigma, cell in zip((*SIGMAS, "uniform"), (*cells, uniform[name]), strict=True)
            ]
            mean, low, high = np.array(cells).T[:3]
            axes.plot(SIGMAS, mean, marker=marker, markersize=4, color=colour, label=name)
            axes.fill_between(SIGMAS, low, high, color=colour, alpha=0.2, linewidth=0)
            axes.axhline(uniform[name][0], color=colour, linestyle=":")
        axes.plot([], [], "k:", label="uniform users")
        axes.set(xscale="log", ylim=(0, None), xlabel="σ of each of 4 clusters, m", ylabel="users covered")
        axes.set_xticks(SIGMAS, map(str, SIGMAS))
        axes.minorticks_off()
        axes.set_title("40 clustered users at 100 dB, with 95% intervals")
        drawn.legend(loc="outside lower center", ncols=5, fontsize=9)
    write_csv(stem.with_suffix(".csv"), ["environment", "sigma", *_STATISTICS], rows)
