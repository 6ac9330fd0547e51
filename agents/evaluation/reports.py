"""A comparison's figures as tables, with the notes that a reader needs."""

from collections.abc import Sequence
from typing import Any

from ..sweeps import Case
from .meter import jain_of
from .metrics import SUMMARIES
from .statistics import ENOUGH_RUNS, SHARES
from .table_formats import Table

_SHARES = "final is the score at the last step, and episode that over all steps."
_NOTES = {
    "optimal": "optimal flies to the best place, which is not the best flight: others can beat it on episode.",
    "hindsight": "hindsight is clairvoyant: a feasible flight, not a proved optimum.",
}
_SHARES_OF_A_MISSION = "episode is the score of the whole flight."
_MISSION_NOTES = {"optimal": "optimal flies the best flight that the solver found."}
_TINY_GAP = 0.002
_CUT_SHORT = (
    "Some episodes ended early. final is of the last step flown, and in episode the lost steps earn nothing."
)
_QUITTING = (
    "Where rewards are negative, ending early raises the return. Add a constant that makes them positive."
)
_NOTHING = "Nothing can be earned in these episodes, so every share is 1."
NO_RETURN = (
    "Parts stored by dronecell 0.1.0 hold no return and no jain. To get them, fly them again with --force."
)
_YARDSTICKS = {
    "optimum": "Scores are shares of the proved optimum.",
    "bound": "Scores are shares of a proved upper bound.",
    "best found": "Scores are shares of the best found by a search. Nothing is proved, so a score may pass 1.",
    None: "There is no yardstick, since an agent can change what a step may earn. Agents are ranked by return.",
}
_NEGATIVE = "There are no shares, since the best value is not above 0. Agents are ranked by return."
_MARK, _MARKED = " †", "† It sees more than the observation holds: {}."
_FLIGHT = "flight is the share of a proved bound on every flight from the same start."
_METRICS = "mean and total are over an episode's steps, and last is its last step. All are means of episodes."
_JAIN = "jain is Jain's index of each user's total {}: 1 if all got the same, and near 0 if few got any."
_JAIN_OF_RATES = (
    "The objective may deliver something other than that rate. "
    "To say what, give it the method delivered_per_user."
)
_OVER_RUNS = (
    "IQM is the mean of the middle half of the runs. P is the probability that a run beats a run of {}, "
    "where a tie counts half."
)


def shares_in(summary: dict[str, Any]) -> list[str]:
    """List the scores that every agent has a share for."""
    return [
        score for score in SHARES if all(agent[score] is not None for agent in summary["agents"].values())
    ]


def has_several_runs(summary: dict[str, Any]) -> bool:
    """Return whether any agent stands for more than one training run."""
    return any(len(agent.get("runs", ())) > 1 for agent in summary["agents"].values())


def tables(case: Case, summary: dict[str, Any], details: bool) -> list[Table]:
    """Return the scores, beside their paired differences from the first agent's.

    The `details` say how each agent flew. The returns come first if there are no shares, or if those are of
    something other than the reward.
    """
    agents, shares = summary["agents"], shares_in(summary)
    if not agents:
        return []
    if case.scenario.problem.objective.counts_bits:  # for a mission, `final` would only repeat `episode`
        shares = [score for score in shares if score != "final"]
    reward_note = case.source.reward_note
    if shares and not reward_note:
        leading, further = shares, ["return", "jain"]
    else:
        leading, further = ["return", *shares], ["jain"]
    found = [_with_differences(case.label, summary, leading, _notes(summary, case))]
    if has_several_runs(summary):
        found.append(_over_runs(summary, leading))
    if "flight" in next(iter(agents.values())):
        found.append(_with_differences("", summary, ["flight"], [_FLIGHT]))
    if "metrics" in next(iter(agents.values())):
        found.append(_metrics(agents))
    if details:
        found += [
            _habits(agents, summary["yardstick"]),
            _with_differences("", summary, further, _jain_notes(case)),
        ]
    if case.settings or case.scenario.problem.objective.counts_bits:
        _add_values(found[0], case, agents, ["mean"])
    if details:
        _add_values(found[-1], case, agents, ["last", "mean"])
    for table in found:
        if not shares:
            table.rows.sort(key=lambda row: -agents[row[0]]["return"])
        for row in table.rows:
            row[0] += _MARK if _sees_more(agents[row[0]]) else ""
    return found


def value_heading(case: Case) -> tuple[str, float]:
    """Return the objective's name with the unit in which it is shown, and that unit's size in its own."""
    objective = case.scenario.problem.objective
    unit, size = (f"M{objective.unit}", 1e6) if objective.unit in ("bit/s", "bit") else (objective.unit, 1.0)
    return f"{objective.label}, {unit}" if unit else objective.label, size


def _add_values(table: Table, case: Case, agents: dict[str, dict[str, Any]], kinds: list[str]) -> None:
    """Append columns with the objective in its own unit, to a table with a row for each agent."""
    heading, size = value_heading(case)
    columns = {kind: f"{heading}: {kind} step" for kind in kinds}
    if case.scenario.problem.objective.cumulative:
        columns = {"last": heading}
    table.header.extend(columns.values())
    for row in table.rows:
        row.extend(_amount(agents[row[0]]["value"], kind, size) for kind in columns)


def _metrics(agents: dict[str, dict[str, Any]]) -> Table:
    rows = [
        [name, metric, *(_amount(figures, kind) for kind in SUMMARIES)]
        for name, agent in agents.items()
        for metric, figures in agent["metrics"].items()
    ]
    return Table("", ["agent", "metric", *SUMMARIES], rows, [_METRICS])


def _amount(figures: dict[str, Any], name: str, size: float = 1.0) -> str:
    """Format a figure of any scale with its interval, in units of `size`."""
    values = [value / size for value in (figures[name], *figures[f"{name}_interval"])]
    return "{} [{}, {}]".format(
        *(f"{value:,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.4g}" for value in values)
    )


def _jain_notes(case: Case) -> list[str]:
    quantity = jain_of(case.scenario)
    may_mislead = quantity == "link rate" and not isinstance(case.scenario.objective, str)
    return [_JAIN.format(quantity), *([_JAIN_OF_RATES] if may_mislead else [])]


def _sees_more(agent: dict[str, Any]) -> bool:
    return agent["sees"] not in (None, "the observation")


def _notes(summary: dict[str, Any], case: Case) -> list[str]:
    reward_note, is_mission = case.source.reward_note, case.scenario.problem.objective.counts_bits
    agents, shares = summary["agents"], shares_in(summary)
    notes = [_SHARES_OF_A_MISSION if is_mission else _SHARES] if shares else []
    notes.append(_YARDSTICKS[summary["yardstick"]] if shares or not summary["yardstick"] else _NEGATIVE)
    if shares and summary["yardstick"] == "bound":
        notes[-1] += _gap_note(summary["gap"], "flights" if is_mission else "placements")
    notes += ["In brackets: 95% bootstrap intervals.", *notes_on_runs(agents)]
    notes += [note for name, note in (_MISSION_NOTES if is_mission else _NOTES).items() if name in agents]
    if reward_note and shares:
        notes.append(reward_note)
    if len({agent["steps"] for agent in agents.values()}) > 1:
        notes.append(_CUT_SHORT)
        if any((agent["return"] or 0) < 0 for agent in agents.values()):
            notes.append(_QUITTING)
    if not summary["can_earn"]:
        notes.append(_NOTHING)
    seeing: dict[str, list[str]] = {}
    for name, agent in agents.items():
        if _sees_more(agent):
            seeing.setdefault(agent["sees"], []).append(name)
    if seeing:
        groups = [
            f"{', '.join(names)} {'see' if names[1:] else 'sees'} {what}" for what, names in seeing.items()
        ]
        notes.append(_MARKED.format("; ".join(groups)))
    if any(agent["return"] is None for agent in agents.values()):
        notes.append(NO_RETURN)
    return notes


def _gap_note(gap: float | None, solutions: str) -> str:
    if gap is None:
        return " The optimum may be lower."
    if gap <= _TINY_GAP:
        return f" It lies within {max(gap, 0.001):.1%} of the optimum."
    return f" The gap is {gap:.1%}: the best {solutions} that the solver found score {1 - gap:.3f}."


def notes_on_runs(agents: dict[str, dict[str, Any]]) -> list[str]:
    counts = {name: len(agent["runs"]) for name, agent in agents.items() if "runs" in agent}
    notes = []
    if single := [name for name, count in counts.items() if count == 1]:
        notes.append(
            f"For {', '.join(single)}, the interval is of one training run, and says nothing of other seeds."
        )
    if few := [f"{name} has {count}" for name, count in counts.items() if 1 < count < ENOUGH_RUNS]:
        notes.append(
            f"Too few runs to trust the intervals, which are then too narrow: {', '.join(few)}. "
            f"Train {ENOUGH_RUNS} seeds or more."
        )
    return notes


def _over_runs(summary: dict[str, Any], scores: Sequence[str]) -> Table:
    first, differences = _from_the_first(summary)
    compared = scores if differences else []
    rows = []
    for name, agent in summary["agents"].items():
        runs = agent.get("runs", [])
        steps = [run["trained_timesteps"] for run in runs]
        ends = sorted({min(steps), max(steps)}) if steps else []
        row = [
            name,
            str(len(runs) or ""),
            " to ".join(f"{one:,}" for one in ends),
        ]
        row += [_interval(agent, f"{score}_iqm") for score in scores]
        row += [
            "" if name == first else _interval(differences[name], f"{score}_probability")
            for score in compared
        ]
        rows.append(row)
    header = ["agent", "runs", "steps trained", *(f"{score} IQM" for score in scores)]
    header += [f"{score} P" for score in compared]
    return Table("", header, rows, [_OVER_RUNS.format(first)])


def _habits(agents: dict[str, dict[str, Any]], yardstick: str | None) -> Table:
    header = ["steps", "distance, m", "energy, kJ", "decision, ms"]
    rows = []
    if yardstick:
        ends_at = "ends at best found" if yardstick == "best found" else "ends at optimum"
        header = [ends_at, "steps to 90%", *header]
    for name, agent in agents.items():
        row = [name]
        if yardstick:
            arrives = agent["steps_to_90"] is not None
            row.append(f"{agent['at_optimum']:.0%}")
            row.append(f"{agent['steps_to_90']:.1f} (in {agent['reached_90']:.0%})" if arrives else "never")
        row += [f"{agent['steps']:.1f}".removesuffix(".0"), f"{agent['distance']:,.0f}"]
        rows.append([*row, f"{agent['energy'] / 1e3:,.1f}", f"{agent['decision_seconds'] * 1e3:.3f}"])
    return Table("", ["agent", *header], rows, [])


def _from_the_first(summary: dict[str, Any]) -> tuple[str, dict[str, dict[str, Any]]]:
    """Return the first agent, and each other's difference from it."""
    first = next(iter(summary["agents"]))
    return first, {row["agent"]: row for row in summary["differences"] if row["minus"] == first}


def _with_differences(title: str, summary: dict[str, Any], scores: Sequence[str], notes: list[str]) -> Table:
    first, differences = _from_the_first(summary)
    compared = scores if differences else []
    rows = [
        [name, *(_interval(agent, score) for score in scores)]
        + ["" if name == first else _interval(differences[name], score, "+") for score in compared]
        for name, agent in summary["agents"].items()
    ]
    return Table(title, ["agent", *scores, *(f"{score} minus {first}'s" for score in compared)], rows, notes)


def _interval(figures: dict[str, Any], name: str, sign: str = "") -> str:
    if figures[name] is None:
        return "unknown"
    values = figures[name], *figures[f"{name}_interval"]
    is_tiny = (
        name.startswith("return") and 0 < max(map(abs, values)) < 0.1
    )  # one's own reward may have any scale
    return "{} [{}, {}]".format(*(f"{value:{sign}{'.3g' if is_tiny else '.3f'}}" for value in values))
