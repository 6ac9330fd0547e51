"""The paper's channel: Al-Hourani's mean path loss, whose widest footprint follows from a formula."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from . import compiled
from .compiled import Parameters
from .disks import DiskModel, Floats, Footprint

SPEED_OF_LIGHT = 299_792_458.0
# a, b, η_LoS, η_NLoS: the paper's Table I.
ENVIRONMENTS = {
    "suburban": (4.88, 0.43, 0.1, 21.0),
    "urban": (9.61, 0.16, 1.0, 20.0),
    "dense-urban": (12.08, 0.11, 1.6, 23.0),
    "high-rise": (27.23, 0.08, 2.3, 34.0),
}
# The paper prints another constant in (14); this one follows from differentiating (11).
_K = 18 * math.log(10) / math.pi
_STEEPEST = math.tan(math.radians(89.9))


@dataclass(frozen=True)
class Channel(DiskModel):
    """Al-Hourani's mean path loss. Lengths are in metres and losses in dB, and methods broadcast their arrays.

    Args:
        environment: "suburban", "urban", "dense-urban", "high-rise", or one's own (a, b, η_LoS, η_NLoS).
        frequency: in hertz.
    """

    environment: str | Parameters = "urban"
    frequency: float = 2.5e9

    def __post_init__(self) -> None:
        frequency = checks.number("frequency", self.frequency, above=0)
        if frequency < 1e6:
            unit, scale = ("GHz", "e9") if frequency < 400 else ("MHz", "e6")
            raise ValueError(
                f"frequency is in Hz, and {frequency:g} looks like {unit}: write {frequency:g}{scale}"
            )
        vars(self).update(environment=_checked_environment(self.environment), frequency=frequency)

    @property
    def parameters(self) -> Parameters:
        """The environment's constants (a, b, η_LoS, η_NLoS), the last two in dB."""
        return ENVIRONMENTS[self.environment] if isinstance(self.environment, str) else self.environment

    @functools.cached_property
    def link(self) -> Parameters:
        """The constants (a, b, A, B) of the paper's (3)."""
        a, b, eta_los, eta_nlos = self.parameters
        return a, b, eta_los - eta_nlos, free_space_at_one_metre(self) + eta_nlos

    def path_loss(self, h: ArrayLike, r: ArrayLike) -> Floats:
        """Return the loss from altitude `h` to a user at ground distance `r`.

        Args:
            h: the altitude above the user, in metres.
            r: the ground distance, in metres.
        """
        return self._broadcast(compiled.losses, h, r)

    def footprint(self, h: ArrayLike, max_path_loss: ArrayLike = 100.0) -> Floats:
        """Return the radius of the disk that is covered from altitude `h`; 0 where it is empty.

        Args:
            h: the altitude above the user, in metres.
            max_path_loss: the highest loss at which a user is covered, in dB.
        """
        return self._broadcast(compiled.radii, h, max_path_loss)

    def gamma(self, alpha: ArrayLike, max_path_loss: float = 100.0) -> Floats:
        """Return Γ(α), the paper's (11): the squared radius of the footprint whose edge has h / r = α.

        Args:
            alpha: the slope h ÷ r of a link.
            max_path_loss: the highest loss at which a user is covered, in dB.
        """
        return 10 ** ((max_path_loss - self.path_loss(alpha, 1.0)) / 10)

    def gamma_derivative(self, alpha: ArrayLike, max_path_loss: float = 100.0) -> Floats:
        """Return dΓ/dα, the paper's (14).

        Args:
            alpha: the slope h ÷ r of a link.
            max_path_loss: the highest loss at which a user is covered, in dB.
        """
        _, b, los_gain, _ = self.link
        alpha = np.asarray(alpha, dtype=float)
        los = line_of_sight_odds(self, np.degrees(np.arctan(alpha)))
        fall = 2 * alpha + los_gain * b * _K * los * (1 - los)
        return -self.gamma(alpha, max_path_loss) * fall / (1 + alpha**2)

    def algorithm_1(
        self, low: float = 0.0, high: float = _STEEPEST, rounds: int = 100, tolerance: float = 1e-5
    ) -> float:
        """Find α* by the paper's Algorithm 1, which bisects dΓ/dα. Where Γ has several maxima, it finds one.

        Args:
            low: the lower end of the first interval of α.
            high: its upper end.
            rounds: the most bisections.
            tolerance: the width of the interval at which it stops.
        """
        middle = (low + high) / 2
        rising = self.gamma_derivative(low) >= 0
        for _ in range(rounds):
            middle = (low + high) / 2
            slope = self.gamma_derivative(middle)
            if slope == 0 or high - low <= tolerance:
                break
            if (slope > 0) == rising:
                low = middle
            else:
                high = middle
        return middle

    def widest_footprint(
        self, max_path_loss: float = 100.0, altitude: tuple[float, float] = (0.0, math.inf)
    ) -> Footprint | None:
        """Return the widest footprint within the altitude limits, or None if nobody can be covered.

        Args:
            max_path_loss: the highest loss at which a user is covered, in dB.
            altitude: the lowest and the highest altitude, in metres.
        """
        low, high = checks.limits("altitude", altitude, open_top=True)
        return _widest(self, checks.number("max_path_loss", max_path_loss), low, high)

    def best_altitude(self, r: float, altitude: tuple[float, float] = (0.0, math.inf)) -> float:
        """Return the altitude within the limits that has the least loss at ground distance `r`.

        Args:
            r: the ground distance, in metres.
            altitude: the lowest and the highest altitude, in metres.
        """
        low, high = altitude
        candidates = [float(min(max(alpha * r, low), high)) for alpha in (0.0, *turning_points(self))]
        return min(candidates, key=lambda h: compiled.one_loss(self.link, h, float(r)))

    def least_loss(self, r: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Return the least loss at ground distance `r` or more, from any altitude between `low` and `high`.

        Args:
            r: the ground distance, in metres.
            low: the lowest altitude, in metres.
            high: the highest altitude, in metres.
        """
        altitudes = (np.minimum(np.maximum(alpha * r, low), high) for alpha in _widest_slopes(self))
        return functools.reduce(np.minimum, (array_loss(self.link, h, r) for h in altitudes))

    def bend(self, near: np.ndarray, far: np.ndarray, low: np.ndarray) -> np.ndarray:
        """Bound the loss's second derivative along x, y or h, above `low` and from `near` to `far` on the ground.

        Free space bends by 20 / ln 10 ÷ d² at most. The rest is A·P(θ): θ has slopes up to 1 ÷ d and second
        derivatives up to 1 ÷ (d·r), and the derivatives of the sigmoid P are at most 1 − P times its rate.
        """
        _, b, los_gain, _ = self.link
        rate = math.degrees(b)
        squared = near * near + low * low
        blocked = 1 - line_of_sight_odds(self, np.degrees(np.arctan2(low, far))) + 1e-15
        slope = -los_gain * rate * np.minimum(blocked, 0.25)
        curve = -los_gain * rate**2 * np.minimum(blocked, 0.1)
        with np.errstate(divide="ignore", invalid="ignore"):
            return (20 / math.log(10) + curve) / squared + slope / (np.sqrt(squared) * near)

    def _broadcast(self, function: Callable[..., None], first: ArrayLike, second: ArrayLike) -> Floats:
        out = np.empty(np.broadcast(first, second).shape)
        arguments = np.empty((2, *out.shape))
        arguments[0], arguments[1] = first, second
        function(self.link, *arguments.reshape(2, -1), out.reshape(-1))
        return out[()]


def free_space_at_one_metre(channel: Channel) -> float:
    """Return the free-space path loss at 1 m, in dB. It grows by 20 dB with each tenfold distance."""
    return 20 * math.log10(4 * math.pi * channel.frequency / SPEED_OF_LIGHT)


def line_of_sight_odds(channel: Channel, elevation: np.ndarray) -> np.ndarray:
    """Return P(θ), the paper's (1), for an elevation in degrees."""
    a, b, _, _ = channel.parameters
    with np.errstate(over="ignore"):
        return 1 / (1 + a * np.exp(-b * (elevation - a)))


def array_loss(link: Parameters, h: np.ndarray, r: np.ndarray) -> np.ndarray:
    """Return the loss in dB by NumPy, which is fast on large arrays. Its last digit depends on the processor."""
    a, b, los_gain, offset = link
    with np.errstate(over="ignore", divide="ignore"):
        blocked = np.exp(np.arctan2(h, r) * (-b * 180 / math.pi) + (a * b + math.log(a)))
        return 10 * np.log10(h * h + r * r) + los_gain / (1 + blocked) + offset


@functools.lru_cache(maxsize=256)
def _widest_slopes(channel: Channel) -> tuple[float, ...]:
    """Return the α at which Γ has a maximum. At one ground distance, the loss has its minima at these h / r."""
    turns = turning_points(channel)
    # Maxima and minima alternate. If Γ falls from the start, α = 0 is the first maximum.
    if channel.gamma_derivative(0.0) >= 0 and turns:
        return turns[::2]
    return (0.0, *turns[1::2])


@functools.lru_cache(maxsize=256)
def turning_points(channel: Channel) -> tuple[float, ...]:
    """Return every α at which Γ has a maximum or a minimum. High-rise has three, against the paper's conjecture."""
    a, b, _, _ = channel.parameters
    # The second grid resolves the rise of the line-of-sight probability, however steep it is.
    rise = a + (math.log(a) + np.linspace(-40, 40, 801)) / b
    degrees = np.sort(np.concatenate([np.linspace(0, 90, 1801), rise]).clip(0, 90 - 1e-9))
    alpha = np.tan(np.radians(degrees))
    turns = np.flatnonzero(np.diff(channel.gamma_derivative(alpha) >= 0))
    return tuple(channel.algorithm_1(float(alpha[i]), float(alpha[i + 1]), tolerance=1e-12) for i in turns)


def turning_altitudes(channel: Channel, max_path_loss: float) -> np.ndarray:
    """Return the altitudes between which the footprint only grows or only shrinks."""
    alpha = np.array(turning_points(channel))
    return alpha * np.sqrt(channel.gamma(alpha, max_path_loss))


@functools.lru_cache(maxsize=1024)
def _widest(channel: Channel, max_path_loss: float, low: float, high: float) -> Footprint | None:
    if channel.path_loss(low, 0.0) > max_path_loss:
        return None
    altitudes = np.append(low, turning_altitudes(channel, max_path_loss).clip(low, high))
    radii = channel.footprint(altitudes, max_path_loss)
    return Footprint(float(radii.max()), float(altitudes[radii.argmax()]))


def _checked_environment(environment: Any) -> str | Parameters:
    if isinstance(environment, str):
        return checks.choice("environment", environment, ENVIRONMENTS)
    try:
        a, b, eta_los, eta_nlos = environment
    except (TypeError, ValueError):
        raise ValueError(
            f"environment must be a name or four numbers (a, b, η_LoS, η_NLoS), not {environment!r}"
        ) from None
    eta_los = checks.number("the environment's η_LoS", eta_los)
    return (
        checks.number("the environment's a", a, above=0),
        checks.number("the environment's b", b, above=0),
        eta_los,
        # Otherwise the loss could fall with distance, and the footprint would not be a disk.
        checks.number("the environment's η_NLoS", eta_nlos, least=eta_los),
    )
