"""The layer network: one small network scores every probe from its channels, and another chooses the altitude.

Written once for NumPy and torch (`xp`), so that a trained agent flies without torch.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .layer_inputs import BLOCK, Array, Head

SHARED = 8  # hidden units of the network that all probes share
SINGLES = 5  # outputs of the head besides those for units and channels
AIM = -2  # the one that is half the logarithm of the altitude to aim at
GREEDY = slice(3, -6, 4)  # the channels of what each layer holds, discounted for the way there
_BEST = 0.999


class Features(NamedTuple):
    head: Head
    overall: Array  # (batch, features)
    channels: Array  # (channels, batch, candidates)


class Choices(NamedTuple):
    """Where to head, and to which altitude."""

    place_logits: (
        Array  # (batch, candidates + 1); the last two are to stay, and to go back to the best place so far
    )
    east: Array  # (batch, candidates + 1): the action that leads there
    north: Array
    level_logits: Array  # (batch, levels)
    up: Array
    back_up: Array  # (batch,): the climb that goes with going back

    def action(self, xp: Any, place: Array, level: Array) -> Array:
        rows, back = xp.arange(len(place)), place == self.east.shape[1] - 1
        up = xp.where(back, self.back_up, self.up[rows, level])
        return xp.column_stack([self.east[rows, place], self.north[rows, place], up])

    def best_action(self, xp: Any) -> Array:
        return self.action(xp, self.place_logits.argmax(1), self.level_logits.argmax(1))


def features(xp: Any, constants: Mapping[str, Array], observation: Array) -> Features:
    """From an observation in the standard form."""
    size = len(Head._fields)
    head, distance = Head(*observation[:, :size].T), constants["distance"]
    steps = distance / head.stride[:, None]
    soon = xp.exp(-steps.clip(1, None) / head.patience[:, None])
    overall, channels = _overall(xp, head), []
    for start in range(size, observation.shape[1], BLOCK):
        here, gain, probes = (
            observation[:, start, None],
            observation[:, start + 1, None],
            observation[:, start + 2 :],
        )
        change, most = xp.hstack([probes[:, : BLOCK - 2], xp.zeros_like(here)]), here + gain + 1e-6
        rise = change.clip(0, None)
        relative = (here + rise * gain + (change - rise) * here) / most
        if start == size:
            channels, first = [rise, xp.sign(change)], most
        # What there is on arriving, around there, and on the way; all in units of the first layer's best.
        held = relative * (3 * most / first).clip(0, 6)
        channels += [
            relative,
            held * soon,
            (held @ constants["around"]) * soon,
            (held @ constants["on_the_way"]) * (1 - soon),
        ]
        best = change > _BEST
        far = (best * distance).sum(1) / (best.sum(1) + 1e-6)
        overall += [3 * here[:, 0], gain[:, 0] ** 0.5, relative[:, -1], 2 * far, 2 * relative.mean(1)]
    x, y = head.x[:, None], head.y[:, None]
    east, north = constants["offsets"]
    edge = xp.maximum(abs(x + east * head.x_scale[:, None]), abs(y + north * head.y_scale[:, None]))
    # A direction that turns with every move lets a policy without randomness try new places.
    turn = 311 * head.x + 457 * head.y + 144 * head.progress
    beacon = xp.column_stack([xp.cos(turn), xp.sin(turn)]) @ constants["bearings"]
    back = xp.column_stack([head.best_east, head.best_north]) @ constants["bearings"]
    onward = xp.column_stack([head.last_east, head.last_north]) @ constants["bearings"]
    channels += [soon, steps.clip(0, 1) ** 0.5, (2 * edge - 1).clip(0, 2), beacon, back, onward]
    return Features(head, xp.column_stack(overall), xp.stack(channels))


def _overall(xp: Any, head: Head) -> list[Array]:
    found = [abs(head.x), abs(head.y), xp.log(head.altitude.clip(0.05, 20)), head.footprint, 3 * head.served]
    found += [head.spent, (head.drift_x**2 + head.drift_y**2) ** 0.5, 2 * head.progress - 1, 3 * head.earned]
    found += [2 * head.found, 2 * head.explored, 3 * head.best_earned, head.best_distance**0.5]
    found += [head.has_best * 8 * (head.best_earned - head.earned), head.company, head.moving]
    found.append((head.last_east**2 + head.last_north**2) ** 0.5)
    return found + [0.3 * xp.log(length.clip(1e-3, 10)) for length in (head.stride, head.radius, head.climb)]


def choices(xp: Any, weights: Mapping[str, Array], seen: Features) -> Choices:
    """The features of the whole decide what each channel, and each shared unit, is worth."""
    head, overall, channels = seen
    count, batch, candidates = channels.shape
    sharpness, caution = weights["paces"]
    hidden = xp.tanh(overall @ weights["first"] + weights["first_bias"])
    hidden = xp.tanh(hidden @ weights["second"] + weights["second_bias"])
    out = caution * (hidden @ weights["head"]) + weights["head_bias"]
    shift, unit_worth = out[:, :SHARED], out[:, SHARED : 2 * SHARED]
    worth, (stay, back, boldness, altitude, firmness) = out[:, 2 * SHARED : -SINGLES], out[:, -SINGLES:].T
    mixed = (weights["shared"] @ channels.reshape(count, -1)).reshape(SHARED, batch, candidates)
    units = mixed + shift.T[:, :, None]
    logits = (unit_worth.T[:, :, None] * units.clip(0, None)).sum(0) + (worth.T[:, :, None] * channels).sum(0)
    # Going back is judged against staying.
    last = [logits[:, -1] + stay, logits[:, -1] + back - 1e3 * (1 - head.has_best)]
    pace = 1 / xp.maximum(weights["distance"], head.stride[:, None])
    east, north = (
        xp.column_stack([offsets * pace, own])
        for offsets, own in zip(weights["offsets"], (head.best_east, head.best_north), strict=True)
    )
    targets = xp.minimum(xp.maximum(weights["levels"], head.lowest[:, None]), head.highest[:, None])
    up = ((targets - head.altitude[:, None]) / head.climb[:, None]).clip(-1, 1)
    off_aim = xp.log(weights["levels"]) - 2 * altitude[:, None]
    return Choices(
        sharpness * xp.exp(2 * boldness[:, None]) * xp.column_stack([logits[:, :-1], *last]),
        east,
        north,
        -5 * xp.exp(4 * firmness[:, None]) * off_aim**2,
        up,
        head.best_up,
    )
