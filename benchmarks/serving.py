"""What the fused step of the paper's problem is worth: a batch with it, beside one through the link pipeline.

Both observe "users", which costs little beside the serving.
"""

from unittest import mock

from stepping import batch
from timing import report, seconds

from dronecell_env.simulation import stages

STEPS = 122

if __name__ == "__main__":
    for env_id in ("DroneCell-v0", "DroneCellFleet-v0"):
        fused = batch(env_id, steps=STEPS, observation="users")
        with mock.patch.object(stages, "can_fuse", lambda scenario: False):
            general = batch(env_id, steps=STEPS, observation="users")
        ours, other = seconds(fused, general) / STEPS
        report(env_id, f"{ours * 1e6:,.0f} µs", f"the link pipeline, {other * 1e6:,.0f} µs", other / ours)
