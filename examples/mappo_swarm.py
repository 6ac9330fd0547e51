"""MAPPO from skrl for the swarm, through PettingZoo. Usage: python examples/mappo_swarm.py [STEPS]

It needs the extras `train` and `multi`, and `pip install skrl`. All drones share one actor, which sees only its own
drone's observation, and one critic, which sees the whole world.
"""

import sys

import torch
from skrl.envs.wrappers.torch import wrap_env
from skrl.memories.torch import RandomMemory
from skrl.models.torch import DeterministicMixin, GaussianMixin, Model
from skrl.multi_agents.torch.mappo import MAPPO
from skrl.trainers.torch import SequentialTrainer
from skrl.utils import set_seed
from torch import nn

from dronecell_agents import compare
from dronecell_env import parallel_env

ROLLOUT = 600


def network(inputs, outputs):
    return nn.Sequential(
        nn.Linear(inputs, 64), nn.Tanh(), nn.Linear(64, 64), nn.Tanh(), nn.Linear(64, outputs)
    )


class Actor(GaussianMixin, Model):
    def __init__(self, **spaces):
        Model.__init__(self, **spaces, device="cpu")
        GaussianMixin.__init__(self)
        self.mean, self.log_std = network(self.num_observations, 3), nn.Parameter(torch.full((3,), -0.7))

    def compute(self, inputs, role):
        return self.mean(inputs["observations"]), {"log_std": self.log_std}


class Critic(DeterministicMixin, Model):
    def __init__(self, **spaces):
        Model.__init__(self, **spaces, device="cpu")
        DeterministicMixin.__init__(self)
        self.value = network(self.num_states, 1)

    def compute(self, inputs, role):
        return self.value(inputs["states"]), {}


steps = int(sys.argv[1]) if len(sys.argv) > 1 else 60_000
set_seed(0)
torch.set_num_threads(1)
env = wrap_env(parallel_env("DroneCellSwarm-v0", reward="marginal"), "pettingzoo", verbose=False)
drones = env.possible_agents
spaces = {
    kind: getattr(env, kind)(drones[0]) for kind in ("observation_space", "state_space", "action_space")
}
models = {"policy": Actor(**spaces), "value": Critic(**spaces)}
settings = {"rollouts": ROLLOUT, "learning_epochs": 3, "discount_factor": 0.8, "learning_rate": 3e-4}
for unused in (
    "learning_rate_scheduler",
    "observation_preprocessor",
    "state_preprocessor",
    "value_preprocessor",
):
    settings[f"{unused}_kwargs"] = {drone: {} for drone in drones}  # skrl refuses its own default of {}
mappo = MAPPO(
    possible_agents=drones,
    models={drone: dict(models) for drone in drones},
    memories={drone: RandomMemory(memory_size=ROLLOUT, device="cpu") for drone in drones},
    observation_spaces=env.observation_spaces,
    state_spaces=env.state_spaces,
    action_spaces=env.action_spaces,
    device="cpu",
    cfg=settings | {"experiment": {"write_interval": 0, "checkpoint_interval": 0}},
)
SequentialTrainer(env=env, agents=mappo, cfg={"timesteps": steps, "headless": True}).train()

policies = dict.fromkeys(drones, models["policy"].mean)
print(compare({"hover": "hover", "MAPPO": policies}, "DroneCellSwarm-v0", episodes=max(steps // 600, 2)))
