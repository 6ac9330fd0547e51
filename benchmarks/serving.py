"""What each compiled form of "who is served" is worth: a batch with it, beside one with the next simpler form.

Both observe "users", which costs little beside the serving.
"""

from unittest import mock

from stepping import batch
from timing import report, seconds

from dronecell_env.simulation import simulation
from dronecell_env.simulation.fast import forms

STEPS = 122


def without(env_id: str, name: str, answer: object) -> object:
    """A batch that is built while a function of `forms` gives another answer."""
    with (
        mock.patch.object(forms, name, lambda _: answer),
        mock.patch.object(simulation, "only_counts", lambda _: False),
    ):
        return batch(env_id, steps=STEPS, observation="users")


if __name__ == "__main__":
    for stage, env_id, name, answer, peer in (
        ("count_for_one", "DroneCell-v0", "only_counts", False, "find_servers"),
        ("count_for_fleet", "DroneCellFleet-v0", "only_counts", False, "find_servers"),
        ("find_servers", "DroneCellRate-v0", "serving", None, "the plain rules"),
        ("city.find_servers", "DroneCellCity-v0", "serving", None, "the plain rules"),
    ):
        ours, other = (
            seconds(batch(env_id, steps=STEPS, observation="users"), without(env_id, name, answer)) / STEPS
        )
        report(f"{stage}, {env_id}", f"{ours * 1e6:,.0f} µs", f"{peer}, {other * 1e6:,.0f} µs", other / ours)
