"""A run's learning curve."""

import math

from ..evaluation.figures import COLOURS, figure
from ..evaluation.statistics import SHARES
from .run_folder import Row, Run


def draw_curve(run: Run, rows: list[Row], yardstick: str | None, note: str) -> None:
    """The shares lie in one panel. If the return picks the checkpoint, it has another, above them."""
    from matplotlib.ticker import EngFormatter

    shares = [score for score in SHARES if not math.isnan(rows[-1][score])]
    groups = [["return"], shares] if run.criterion(rows) == "return" else [shares]
    groups, steps = [scores for scores in groups if scores], [row["timesteps"] for row in rows]
    looks = {score: {"color": COLOURS[k], "marker": "os^"[k]} for k, score in enumerate((*SHARES, "return"))}
    with figure(run.folder / "curve.png", size=(6.4, 2 + 2 * len(groups))) as drawn:
        panels = drawn.subplots(len(groups), sharex=True, squeeze=False)[:, 0]
        for axes, scores in zip(panels, groups, strict=True):
            for score in scores:
                axes.plot(
                    steps, [row[score] for row in rows], ms=4, label=score, clip_on=False, **looks[score]
                )
        panels[0].axvline(run.best(rows)["timesteps"], color="grey", linestyle=":", label="checkpoint kept")
        title = (
            f"{run.recipe.algorithm.upper()} with {run.recipe.policy}, seed {run.seed}, on unseen episodes"
        )
        panels[0].set(title=title, ylabel="mean return")
        panels[-1].set(xlim=(0, None), xlabel="steps")
        panels[-1].xaxis.set_major_formatter(EngFormatter(sep=""))
        if shares:
            low, high = panels[-1].dataLim.intervaly
            panels[-1].set(ylim=(min(low, 0), 1.02 * max(high, 1)), ylabel=f"share of the {yardstick}")
        if shares and note:
            panels[-1].set_title(note, fontsize=9)
        drawn.legend(loc="outside lower center", ncols=4)
