"""Training with stable-baselines3, and flying what was trained."""
