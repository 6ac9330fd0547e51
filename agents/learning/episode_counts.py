"""On how many episodes a run's checkpoints are scored, and what its curves and tables say about that."""

from collections.abc import Sequence

from dronecell_env import Scenario

from .run_folder import Run

_FEWEST = 4  # episodes, and drawn scenarios
_ENOUGH_EPISODES, _ENOUGH_SCENARIOS = 32, 16  # scores on fewer come with a warning
_MOST_EPISODES, _MOST_USERS = 300, 200_000
_TIMESTEPS_PER_EPISODE = 2000  # so that a short run does not spend its time on validation
_TIMESTEPS_PER_EARLY_EPISODE = 500  # until there are enough episodes
_EPISODES_PER_SCENARIO = 8


def episode_count(timesteps: int, n_users: int, is_drawn: bool) -> int:
    """Return the number of validation episodes for a new run of so many steps."""
    early = min(timesteps // _TIMESTEPS_PER_EARLY_EPISODE, _ENOUGH_EPISODES)
    return _within_limits(max(timesteps // _TIMESTEPS_PER_EPISODE, early), n_users, is_drawn)


def unrecorded_count(timesteps: int, n_users: int, is_drawn: bool) -> int:
    """Return the number with which a run began if its run.json does not give it."""
    return _within_limits(timesteps // _TIMESTEPS_PER_EPISODE, n_users, is_drawn)


def episodes_of(run: Run, scenario: Scenario) -> int:
    """Return the run's number of validation episodes. With a draw, `scenario` is its example."""
    return run.validation_episodes or unrecorded_count(run.recipe.timesteps, scenario.n_users, bool(run.draw))


def scenario_count(episodes: int) -> int:
    """Return among how many drawn scenarios the validation episodes are shared."""
    return max(episodes // _EPISODES_PER_SCENARIO, _FEWEST)


def _within_limits(episodes: int, n_users: int, is_drawn: bool) -> int:
    episodes = max(min(_MOST_EPISODES, episodes, _MOST_USERS // n_users), _FEWEST)
    return episodes - episodes % scenario_count(episodes) if is_drawn else episodes


def unseen_episodes(counts: Sequence[int | None]) -> str:
    """Describe the validation episodes of some runs, with their number if every run gives it."""
    known = [count for count in counts if count]
    if len(known) < len(counts):
        return "unseen episodes"
    return " to ".join(map(str, sorted({min(known), max(known)}))) + " unseen episodes"


def sample_warning(episodes: int, is_drawn: bool) -> str:
    """Return a warning if a run is scored on too few episodes or drawn scenarios, or else ""."""
    if episodes < _ENOUGH_EPISODES:
        sample = f"Fewer than {_ENOUGH_EPISODES} episodes"
    elif is_drawn and scenario_count(episodes) < _ENOUGH_SCENARIOS:
        sample = f"Only {scenario_count(episodes)} drawn scenarios"
    else:
        return ""
    return f"{sample} give these scores, which can lie far from the true ones."
