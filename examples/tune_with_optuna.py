"""Tune PPO with Optuna, which prunes the poor trials. Usage: python examples/tune_with_optuna.py [TIMESTEPS]"""

import sys
import tempfile

import optuna

from dronecell_agents import train

TIMESTEPS = int(sys.argv[1]) if sys.argv[1:] else 200_000


def objective(trial):
    def report(folder, scores):
        trial.report(scores["final"], scores["timesteps"])
        if trial.should_prune():
            raise optuna.TrialPruned

    hyperparameters = {
        "learning_rate": trial.suggest_float("learning_rate", 1e-5, 1e-2, log=True),
        "gamma": trial.suggest_float("gamma", 0.9, 0.99),
    }
    with tempfile.TemporaryDirectory() as folder:
        training = train(folder, timesteps=TIMESTEPS, hyperparameters=hyperparameters, on_checkpoint=report)
    if training.failures:
        raise RuntimeError(training.failures[0].error)
    (kept,) = training.runs.values()
    return kept["final"]


pruner = optuna.pruners.MedianPruner(n_startup_trials=2)
study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=0), pruner=pruner)
study.optimize(objective, n_trials=8)
pruned = study.get_trials(states=[optuna.trial.TrialState.PRUNED])
print(f"best final {study.best_value:.3f} with {study.best_params}; {len(pruned)} of 8 trials were pruned")
