"""Finding the files of a saved agent: in a run's folder, in an RL Zoo folder, or beside a model."""

import re
from pathlib import Path


def agent_files(path: Path) -> list[Path]:
    """The agents at `path`. The first is the one to fly."""
    if not path.is_dir():
        return [path]
    if ours := [file for file in (path / "agent.npz", path / "model.zip") if file.is_file()]:
        return ours
    zoo = zoo_settings(path)
    # As in the Zoo's own `enjoy`, the last model comes before the best one.
    models = [path / f"{zoo.name}.zip", path / "best_model.zip"] if zoo else []
    return [file for file in models if file.is_file()][:1]


def zoo_settings(folder: Path) -> Path | None:
    """The subfolder, named after the id, in which RL Zoo keeps a run's settings and statistics."""
    return next(
        (file.parent for file in sorted(folder.glob("*/config.yml")) if file.with_name("args.yml").exists()),
        None,
    )


def zoo_changes(model: Path) -> list[str]:
    """Those of a Zoo run's settings that changed its environment in ways that the model does not record."""
    zoo = zoo_settings(model.parent)
    text = (
        "".join((zoo / name).read_text(encoding="utf-8") for name in ("config.yml", "args.yml"))
        if zoo
        else ""
    )
    return sorted(set(re.findall(r"- - (\w*env_wrapper|env_kwargs)\n +- (?!null|\{\})", text)))


def statistics_name(model: Path) -> Path:
    """The name that ties VecNormalize's statistics to one model, whatever else the folder holds."""
    return model.with_name(f"{model.stem}_vecnormalize.pkl")


def statistics_files(model: Path) -> list[Path]:
    """The files that may hold the model's VecNormalize statistics. Those named after it hide all others."""
    if model.suffix == ".npz":
        return []
    checkpoint = re.sub(r"_(\d+_steps)$", r"_vecnormalize_\1", model.stem)  # SB3's CheckpointCallback
    for file in (statistics_name(model), model.with_name(f"{checkpoint}.pkl")):
        if "vecnormalize" in file.name and file.is_file():
            return [file]
    if (zoo := zoo_settings(model.parent)) and (zoo / "vecnormalize.pkl").is_file():
        return [zoo / "vecnormalize.pkl"]
    return sorted(file for file in model.parent.glob("*.pkl") if re.match(r"vec_?norm", file.name, re.I))
