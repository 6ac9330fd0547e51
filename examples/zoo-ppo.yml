# Settings for RL Baselines3 Zoo. rl_zoo.py trains with them, and compares the result.
DroneCellClustered-v0:
  policy: MlpPolicy
  n_timesteps: !!float 1e6
  n_envs: 8
  n_steps: 256
  batch_size: 256
  gamma: 0.97
  learning_rate: lin_1e-3
  normalize: true
  policy_kwargs: dict(log_std_init=-0.5, net_arch=[128, 128])
