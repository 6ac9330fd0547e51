"""The layer network: one small network scores every probe from its channels, and another chooses the altitude.

Written once for NumPy and torch (`xp`), so that a trained agent flies without torch. Stored weights depend on the
order of all fields and lists here.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .layer_inputs import BEST, BLOCK, HEAD_SIZE, PROBES_START, Array, Head

SHARED = 8  # hidden units of the network that all probes share


class _Trend(NamedTuple):
    """The first channels, from the first layer. Each is (batch, candidates)."""

    rise: Array
    sign: Array


class _Layer(NamedTuple):
    """A candidate's features in one layer. The last three are discounted for the travel time to it."""

    relative: Array  # what a candidate holds, as a share of this layer's best
    on_arrival: Array
    around: Array
    on_the_way: Array


class _Way(NamedTuple):
    """The features of the way to each candidate."""

    discount: Array
    within_a_step: Array
    near_the_edge: Array
    # A direction that turns with every move, so that a policy without randomness tries new places.
    beacon: Array
    towards_best: Array
    onward: Array


class Outputs(NamedTuple):
    """The last layer of the network that reads the episode as a whole. It has a leading axis, or is the bias."""

    unit_shift: Array  # (SHARED,)
    unit_weights: Array  # (SHARED,)
    channel_weights: Array  # (channels,)
    stay: Array
    back: Array
    place_sharpness: Array  # half its logarithm
    altitude: Array  # half the logarithm of the one to aim at
    altitude_sharpness: Array  # a quarter of its logarithm

    @staticmethod
    def size(channels: int) -> int:
        return 2 * SHARED + channels + _SINGLE_OUTPUTS

    @staticmethod
    def of(values: Array) -> "Outputs":
        """Split the network's outputs into named views."""
        units, singles = 2 * SHARED, values.shape[-1] - _SINGLE_OUTPUTS
        return Outputs(
            values[..., :SHARED],
            values[..., SHARED:units],
            values[..., units:singles],
            *(values[..., singles + index] for index in range(_SINGLE_OUTPUTS)),
        )


_SINGLE_OUTPUTS = len(Outputs._fields) - 3


def on_arrival_channels(channels: int) -> list[int]:
    """Return the index of each layer's `on_arrival`, among so many channels."""
    layer_starts = range(len(_Trend._fields), channels - len(_Way._fields), len(_Layer._fields))
    return [start + _Layer._fields.index("on_arrival") for start in layer_starts]


class Features(NamedTuple):
    head: Head
    overall: Array  # (batch, features)
    channels: Array  # (channels, batch, candidates)


class Choices(NamedTuple):
    """Where to head, and to which altitude. The last two places are to stay, and to go back to the best so far."""

    place_logits: Array  # (batch, candidates + 1)
    east: Array  # (batch, candidates + 1): the action that leads there
    north: Array
    level_logits: Array  # (batch, levels)
    up: Array
    back_up: Array  # (batch,): the climb that goes with going back

    def action(self, xp: Any, place: Array, level: Array) -> Array:
        rows = xp.arange(len(place))
        goes_back = place == self.east.shape[1] - 1
        up = xp.where(goes_back, self.back_up, self.up[rows, level])
        return xp.column_stack([self.east[rows, place], self.north[rows, place], up])

    def best_action(self, xp: Any) -> Array:
        return self.action(xp, self.place_logits.argmax(1), self.level_logits.argmax(1))


def features(xp: Any, constants: Mapping[str, Array], observation: Array) -> Features:
    """Compute the network's inputs from an observation in the standard form.

    Each is scaled to a size of about 1.
    """
    head = Head(*observation[:, :HEAD_SIZE].T)
    way, overall = _way(xp, constants, head), _overall(xp, head)
    channels: list[Array] = []
    for start in range(HEAD_SIZE, observation.shape[1], BLOCK):
        block = observation[:, start : start + BLOCK]
        here, gain = block[:, :1], block[:, 1:2]
        change = xp.hstack([block[:, PROBES_START:], xp.zeros_like(here)])  # staying changes nothing
        rise = change.clip(0, None)
        most = here + gain + 1e-6
        if not channels:
            channels += _Trend(rise, xp.sign(change))
            most_of_first = most
        relative = (here + rise * gain + (change - rise) * here) / most
        held = relative * (3 * most / most_of_first).clip(0, 6)
        channels += _Layer(
            relative,
            on_arrival=held * way.discount,
            around=(held @ constants["around"]) * way.discount,
            on_the_way=(held @ constants["on_the_way"]) * (1 - way.discount),
        )
        is_best = change > BEST
        distance_to_best = (is_best * constants["distance"]).sum(1) / (is_best.sum(1) + 1e-6)
        overall += [
            3 * here[:, 0],
            gain[:, 0] ** 0.5,
            relative[:, -1],
            2 * distance_to_best,
            2 * relative.mean(1),
        ]
    return Features(head, xp.column_stack(overall), xp.stack([*channels, *way]))


def _way(xp: Any, constants: Mapping[str, Array], head: Head) -> _Way:
    def alignment(east: Array, north: Array) -> Array:
        return xp.column_stack([east, north]) @ constants["bearings"]

    steps = constants["distance"] / head.stride[:, None]
    east, north = constants["offsets"]
    x = head.x[:, None] + east * head.x_scale[:, None]
    y = head.y[:, None] + north * head.y_scale[:, None]
    turn = 311 * head.x + 457 * head.y + 144 * head.progress  # any large, unrelated factors would do
    return _Way(
        discount=xp.exp(-steps.clip(1, None) / head.horizon[:, None]),
        within_a_step=steps.clip(0, 1) ** 0.5,
        near_the_edge=(2 * xp.maximum(abs(x), abs(y)) - 1).clip(0, 2),
        beacon=alignment(xp.cos(turn), xp.sin(turn)),
        towards_best=alignment(head.best_east, head.best_north),
        onward=alignment(head.last_east, head.last_north),
    )


def _overall(xp: Any, head: Head) -> list[Array]:
    return [
        abs(head.x),
        abs(head.y),
        xp.log(head.altitude.clip(0.05, 20)),
        head.footprint,
        3 * head.served,
        head.spent,
        (head.drift_x**2 + head.drift_y**2) ** 0.5,
        2 * head.progress - 1,
        3 * head.earned,
        2 * head.found,
        2 * head.explored,
        3 * head.best_earned,
        head.best_distance**0.5,
        head.has_best * 8 * (head.best_earned - head.earned),
        head.company,
        head.moving,
        (head.last_east**2 + head.last_north**2) ** 0.5,
        *(0.3 * xp.log(length.clip(1e-3, 10)) for length in (head.stride, head.radius, head.climb)),
    ]


def choices(xp: Any, weights: Mapping[str, Array], seen: Features) -> Choices:
    """Score the candidate places and altitudes. The global features set the weight of each channel and unit."""
    head, overall, channels = seen
    logit_scale, state_scale = weights["paces"]
    hidden = xp.tanh(overall @ weights["first"] + weights["first_bias"])
    hidden = xp.tanh(hidden @ weights["second"] + weights["second_bias"])
    out = Outputs.of(state_scale * (hidden @ weights["head"]) + weights["head_bias"])

    count, batch, candidates = channels.shape
    mixed = (weights["shared"] @ channels.reshape(count, -1)).reshape(SHARED, batch, candidates)
    units = (mixed + out.unit_shift.T[:, :, None]).clip(0, None)
    from_units = (out.unit_weights.T[:, :, None] * units).sum(0)
    from_channels = (out.channel_weights.T[:, :, None] * channels).sum(0)
    scores = from_units + from_channels
    of_probes, of_here = scores[:, :-1], scores[:, -1]
    going_back = of_here + out.back - 1e3 * (1 - head.has_best)
    place_logits = xp.column_stack([of_probes, of_here + out.stay, going_back])

    pace = 1 / xp.maximum(weights["distance"], head.stride[:, None])
    east, north = weights["offsets"]
    targets = xp.minimum(xp.maximum(weights["levels"], head.lowest[:, None]), head.highest[:, None])
    off_aim = xp.log(weights["levels"]) - 2 * out.altitude[:, None]
    return Choices(
        place_logits=logit_scale * xp.exp(2 * out.place_sharpness[:, None]) * place_logits,
        east=xp.column_stack([east * pace, head.best_east]),
        north=xp.column_stack([north * pace, head.best_north]),
        level_logits=-5 * xp.exp(4 * out.altitude_sharpness[:, None]) * off_aim**2,
        up=((targets - head.altitude[:, None]) / head.climb[:, None]).clip(-1, 1),
        back_up=head.best_up,
    )
