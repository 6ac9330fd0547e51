"""What the tests of several folders share."""

import numpy as np

# Means of 5,000 runs, and deviations, at 90, 100 and 125 dB.
FIGURE_4 = {
    "suburban": ((5.65, 0.92), (19.14, 2.11), (40, 0)),
    "urban": ((3.99, 0.72), (11.43, 1.43), (40, 0)),
    "dense-urban": ((2.99, 0.58), (7.15, 1.07), (40, 0)),
    "high-rise": ((1.28, 0.45), (2.04, 0.36), (18.90, 2.11)),
}


def diagonal(rng, scenario):
    return np.repeat(rng.uniform(-1000, 1000, (scenario.n_users, 1)), 2, axis=1)


def finish(agent, env, **reset):
    observation, ended = env.reset(**reset)[0], False
    infos = []
    while not ended:
        observation, _, _, ended, info = env.step(agent.predict(observation)[0])
        infos.append(info)
    return infos
