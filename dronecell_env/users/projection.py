"""Between places on the Earth and metres on the ground around a crowd."""

import numpy as np

_EARTH_RADIUS = 6_371_000.0
_LARGE_CROWD = 50_000
_TANGENT_DROP = 50.0  # metres that the ground falls below a tangent plane in 25 km


def project(latitude: np.ndarray, longitude: np.ndarray) -> tuple[np.ndarray, str]:
    """WGS84 degrees as (n, 2) metres east and north of their median, and that projection's PROJ string."""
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
    """WGS84 latitudes and longitudes of points (..., 2) in `crs`; infinite where there is no such place."""
    import pyproj

    xy = np.asarray(xy, dtype=np.float64)
    transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    x, y = xy.reshape(-1, 2).T
    # pyproj mistakes an array of one for a scalar.
    longitude, latitude = transformer.transform(*((x, y) if len(x) > 1 else (x.tolist(), y.tolist())))
    return np.reshape(latitude, xy.shape[:-1]), np.reshape(longitude, xy.shape[:-1])


def _median_longitude(longitude: np.ndarray) -> float:
    if np.ptp(longitude) > 180:  # Cut the circle opposite the crowd rather than through it.
        mean = np.angle(np.exp(1j * np.radians(longitude)).sum(), deg=True)
        longitude = mean + (longitude - mean + 180) % 360 - 180
    return float((np.median(longitude) + 180) % 360 - 180)
