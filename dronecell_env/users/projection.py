"""Between places on the Earth and metres on the ground around a crowd."""

import functools
import re
from typing import TYPE_CHECKING, Union

import numpy as np

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

System = Union[str, int, "CRS"]

_EARTH_RADIUS = 6_371_000.0
_LARGE_CROWD = 50_000
_TANGENT_DROP = 50.0  # metres that the ground falls below a tangent plane in 25 km
_SCALE_TOLERANCE = 0.005  # UTM and national grids stay within it; Web Mercator does so nowhere
_LOCAL_PLANE = re.compile(r"\+proj=aeqd \+lat_0=-?[\d.]+ \+lon_0=-?[\d.]+ \+datum=WGS84 \+units=m")


def check_ground_metres(xy: np.ndarray, crs: System | None, remedy: str) -> None:
    """Refuse a `crs` in which a step of 1 among the points `xy` (n, 2) is not a metre on the ground.

    `remedy` ends the message, and tells the caller's user what to do.
    """
    if crs is None or _LOCAL_PLANE.fullmatch(str(crs)):
        return
    system = reference_system(crs)
    if not (system.is_geographic or system.is_projected):
        raise ValueError(f"{system.name} is not a map projection; leave out crs for plain x and y")
    axis = system.axis_info[0]
    if system.is_geographic or axis.unit_conversion_factor != 1:
        raise ValueError(f"the unit of {system.name} is the {axis.unit_name}, not the metre; {remedy}")
    if not len(xy):
        return
    scales = _scales(np.median(xy, axis=0), system.srs)
    if not np.isfinite(scales).all():
        raise ValueError(f"these positions are no place on the Earth in {system.name}; check crs")
    worst = scales[np.abs(scales - 1).argmax()]
    if abs(worst - 1) > _SCALE_TOLERANCE:
        raise ValueError(f"here a metre of {system.name} is {worst:.3f} m on the ground; {remedy}")


def _scales(centre: np.ndarray, crs: str) -> np.ndarray:
    """Return the longest and the shortest ground length of a unit step from `centre`, over all directions."""
    import pyproj

    starts = to_degrees(np.array([centre, centre]), crs)
    ends = to_degrees(centre + np.eye(2), crs)
    azimuth, _, length = pyproj.Geod(ellps="WGS84").inv(starts[1], starts[0], ends[1], ends[0])
    if not np.isfinite(length).all():
        return length
    angles = np.radians(azimuth)
    return np.linalg.svdvals(length * np.array([np.sin(angles), np.cos(angles)]))


def reference_system(crs: System) -> "CRS":
    import pyproj

    try:
        return pyproj.CRS.from_user_input(crs)
    except (pyproj.exceptions.CRSError, UnicodeError):
        raise ValueError(f"unknown reference system {crs!r:.80}; give one such as EPSG:32755") from None


def to_local_plane(xy: np.ndarray, crs: System) -> tuple[np.ndarray, str]:
    """Project points (n, 2) in any `crs`, with the east or longitude first, as `project` does."""
    system = reference_system(crs)
    latitude, longitude = to_degrees(xy, system.srs)
    if not len(xy) or not ((np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)).all():
        raise ValueError(f"give places on the Earth in {system.name}, with the east or longitude first")
    return project(latitude, longitude)


def project(latitude: np.ndarray, longitude: np.ndarray) -> tuple[np.ndarray, str]:
    """Project WGS84 degrees to metres (n, 2) east and north of their median. Return those and the PROJ string."""
    import pyproj

    centre = f"+lat_0={np.median(latitude):.9f} +lon_0={_median_longitude(longitude):.9f}"
    crs = f"+proj=aeqd {centre} +datum=WGS84 +units=m"
    if len(latitude) < _LARGE_CROWD:
        return np.column_stack(pyproj.Proj(crs)(longitude, latitude)), crs
    # A geodesic for each user takes longer than reading the file. Near the centre, the tangent
    # plane stretched from chord to arc gives the same metres to within a millimetre.
    tangent = pyproj.Transformer.from_pipeline(
        f"+proj=pipeline +step +proj=cart +ellps=WGS84 +step +proj=topocentric {centre} +ellps=WGS84"
    )
    east, north, up = tangent.transform(longitude, latitude, np.zeros(len(latitude)))
    stretch = 1 - up / (3 * _EARTH_RADIUS)
    xy = np.column_stack([east * stretch, north * stretch])
    far = up < -_TANGENT_DROP
    if far.any():
        xy[far] = np.column_stack(pyproj.Proj(crs)(longitude[far], latitude[far]))
    return xy, crs


def to_degrees(xy: np.ndarray, crs: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the WGS84 latitudes and longitudes of points (..., 2) in `crs`, or inf for no such place."""
    xy = np.asarray(xy, dtype=np.float64)
    x, y = xy.reshape(-1, 2).T
    # pyproj mistakes an array of one for a scalar.
    axes = (x, y) if len(x) > 1 else (x.tolist(), y.tolist())
    longitude, latitude = _to_wgs84(crs).transform(*axes)
    return np.reshape(latitude, xy.shape[:-1]), np.reshape(longitude, xy.shape[:-1])


@functools.lru_cache(maxsize=16)
def _to_wgs84(crs: str) -> "Transformer":
    import pyproj

    try:
        return pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise ValueError(f"{crs!r:.80} cannot be turned into WGS84 degrees; check the crs") from None


def _median_longitude(longitude: np.ndarray) -> float:
    if np.ptp(longitude) > 180:  # Cut the circle opposite the crowd rather than through it.
        mean = np.angle(np.exp(1j * np.radians(longitude)).sum(), deg=True)
        longitude = mean + (longitude - mean + 180) % 360 - 180
    return float((np.median(longitude) + 180) % 360 - 180)
