"""Finding the files of a saved agent: in a run's folder, in an RL Zoo folder, or beside a model."""

import re
from pathlib import Path


def agent_files(path: Path) -> list[Path]:
    """List the agents' files at `path`. The first is the one to fly."""
    if not path.is_dir():
        return [path]
    if ours := [file for file in (path / "agent.npz", path / "model.zip") if file.is_file()]:
        return ours
    if zoo := zoo_settings(path):
        # As in the Zoo's own `enjoy`, the last model comes before the best one.
        for file in (path / f"{zoo.name}.zip", path / "best_model.zip"):
            if file.is_file():
                return [file]
    return []


def zoo_settings(folder: Path) -> Path | None:
    """Return the subfolder, named after the id, in which RL Zoo keeps a run's settings and statistics."""
    for file in sorted(folder.glob("*/config.yml")):
        if file.with_name("args.yml").exists():
            return file.parent
    return None


def zoo_changes(model: Path) -> list[str]:
    """List the settings of an RL Zoo run that changed its environment in ways that the model does not record."""
    zoo = zoo_settings(model.parent)
    if zoo is None:
        return []
    text = "".join((zoo / name).read_text(encoding="utf-8") for name in ("config.yml", "args.yml"))
    return sorted(set(re.findall(r"- - (\w*env_wrapper|env_kwargs)\n +- (?!null|\{\})", text)))


def statistics_name(model: Path) -> Path:
    """Return the name that ties VecNormalize's statistics to one model, whatever else the folder holds."""
    return model.with_name(f"{model.stem}_vecnormalize.pkl")


def statistics_files(model: Path) -> list[Path]:
    """Return the files that may hold the model's VecNormalize statistics. Those named after it hide all others."""
    if model.suffix == ".npz":
        return []
    checkpoint = re.sub(r"_(\d+_steps)$", r"_vecnormalize_\1", model.stem)  # SB3's CheckpointCallback
    for file in (statistics_name(model), model.with_name(f"{checkpoint}.pkl")):
        if "vecnormalize" in file.name and file.is_file():
            return [file]
    if (zoo := zoo_settings(model.parent)) and (zoo / "vecnormalize.pkl").is_file():
        return [zoo / "vecnormalize.pkl"]
    return sorted(file for file in model.parent.glob("*.pkl") if re.match(r"vec_?norm", file.name, re.I))
