"""Finding the runs to resume, and refusing to go on with anything but what they began with."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dronecell_env import checks

from ..draws.draw import Draw
from ..sources import EnvLike, EnvSource, differing_settings
from ..sweeps import Vary, cases_of
from .run_folder import MakerRecord, Run, runs_in

Difference = tuple[str, object, object]  # what differs, its value when the run began, and its value now


def begun_runs(out: Path, seeds: list[int] | None) -> list[Run]:
    runs = [Run.open(folder) for folder in runs_in(out)]
    if not runs:
        raise FileNotFoundError(f"{out} holds no run to resume")
    if missing := set(seeds or ()) - {run.seed for run in runs}:
        raise ValueError(f"{out} holds no run with seed {min(missing)}; a new run needs another folder")
    return [run for run in runs if seeds is None or run.seed in seeds]


def require_same_recipe(
    run: Run, algorithm: str | None, timesteps: int | None, hyperparameters: Mapping[str, Any]
) -> None:
    recipe = run.recipe
    began = recipe.settings | {"n_envs": recipe.n_envs, "policy": recipe.policy}
    asked = {name: value for name, value in (("algorithm", algorithm), ("timesteps", timesteps)) if value}
    _refuse(run, _changes({"algorithm": recipe.algorithm, "timesteps": recipe.timesteps}, asked))
    _refuse(run, _changes(began, hyperparameters))


def source_of(run: Run, env: EnvLike, settings: Mapping[str, Any], vary: Vary) -> EnvSource:
    """Return the run's environment: from what is given again, or else from its folder."""
    maker = run.maker
    if maker is None:
        cases = cases_of(run.scenario if env is None else env, settings, vary)
    elif env is not None:
        cases = cases_of(env, maker.keywords | dict(settings), vary)
    else:
        again = f"{run.folder} was trained on the environment that {maker.name} makes"
        remedy = "give it again: train(out, make, resume=True), or --env module:make"
        if not maker.importable:
            raise ValueError(f"{again}, which cannot be imported by name; {remedy}")
        try:
            cases = cases_of(maker.name, maker.keywords | dict(settings), vary)
        except ValueError as error:
            raise ValueError(f"{again} ({error}); {remedy}") from None
    source = min((case.source for case in cases), key=lambda source: len(_differences(run, source)))
    _refuse(run, _differences(run, source))
    if maker and (now := MakerRecord.of(source)) and now.code != maker.code and not run.finished:
        checks.mention(f"the code of {maker.name} has been edited since {run.folder} began")
    return source if maker else EnvSource(run.scenario)


def draw_of(run: Run, given: Draw | None) -> Draw | None:
    """Return the run's draw: the one that is given again, or else the one in its folder."""
    if given is not None:
        if given.record() != run.draw:
            _refuse(run, [("draw", run.draw, given.record())])
        return given
    try:
        return Draw.from_record(run.draw) if run.draw else None
    except ValueError as error:
        raise ValueError(f"{run.folder}: {error}; give it again: train(out, draw=..., resume=True)") from None


def _differences(run: Run, source: EnvSource) -> list[Difference]:
    found: list[Difference] = [
        (name, getattr(run.scenario, name), getattr(source.scenario, name))
        for name in differing_settings(run.scenario, source.scenario)
    ]
    if run.wrapping.wrappers != source.wrapping.wrappers:
        found.insert(0, ("wrappers", run.wrapping.listed, source.wrapping.listed))
    if (began := run.maker) and (now := MakerRecord.of(source)):
        if began.importable and now.importable and began.name.split(":")[-1] != now.name.split(":")[-1]:
            found.insert(0, ("env", began.name, now.name))
        found += _changes(began.keywords, now.keywords)
        for name in began.unsaved:
            if name not in now.unsaved:
                found.append((name, "a value that must be given again", None))
    return found


def _changes(began: Mapping[str, Any], asked: Mapping[str, Any]) -> list[Difference]:
    found: list[Difference] = []
    for name, value in asked.items():
        before = began.get(name, "the default")
        if isinstance(value, dict) and isinstance(before, dict):
            found += [(f"{name}.{inner}", then, now) for inner, then, now in _changes(before, value)]
        elif before != value:
            found.append((name, before, value))
    return found


def _refuse(run: Run, differences: list[Difference]) -> None:
    if differences:
        name, began, now = differences[0]
        raise ValueError(f"{run.folder} began with {name}={began!r:.60}, not {now!r:.60}")
