"""The most that stations can deliver to users: a maximum flow."""

import numpy as np

from ..kernels.compiling import inline, kernel

_UNSEEN = -1
_ROUNDING = 1e-14  # of the total demand; less is not worth sending


def most_flow(links: np.ndarray, limits: np.ndarray, demand: np.ndarray) -> np.ndarray:
    """What each of the links (..., stations, users) carries, given the stations' limits and the users' demand.

    Each station in turn adds all that it can, and those before it never carry less for it. So the later stations'
    loads are just what they add to the earlier ones. Where the flow leaves a choice, users share in proportion.
    """
    *leading, stations, users = links.shape
    rows = int(np.prod(leading))
    flows = np.zeros(links.shape)
    _send(
        np.ascontiguousarray(links, float).reshape(rows, stations, users),
        np.array(np.broadcast_to(limits, (*leading, stations)), float, order="C").reshape(rows, stations),
        np.array(np.broadcast_to(demand, (*leading, users)), float, order="C").reshape(rows, users),
        flows.reshape(rows, stations, users),
        np.empty((3, stations), np.int64),
    )
    return flows


@inline
def _send_directly(links: np.ndarray, limit: float, unmet: np.ndarray, flows: np.ndarray) -> float:
    """From a station that carries nothing yet. Returns what is left of its limit."""
    wanted = 0.0
    for user in range(len(unmet)):
        wanted += min(links[user], unmet[user])
    share = 1.0 if wanted <= limit else limit / wanted
    for user in range(len(unmet)):
        flows[user] = share * min(links[user], unmet[user])
        unmet[user] -= flows[user]
    return limit - wanted


@inline
def _find_path(
    links: np.ndarray, flows: np.ndarray, unmet: np.ndarray, source: int, tiny: float, path: np.ndarray
) -> tuple[int, int]:
    """A breadth-first search for a station and a user who wants more from it, or _UNSEEN twice.

    On the way, station `relieved_by[b]` takes over the user `through[b]` from station b, which frees b.
    """
    queue, relieved_by, through = path[0], path[1], path[2]
    for station in range(source):
        relieved_by[station] = _UNSEEN
    queue[0], at, queued = source, 0, 1
    while at < queued:
        station = queue[at]
        at += 1
        for user in range(len(unmet)):
            if links[station, user] - flows[station, user] <= tiny:
                continue
            if unmet[user] > tiny:
                return station, user
            for other in range(source):
                if relieved_by[other] == _UNSEEN and flows[other, user] > tiny:
                    relieved_by[other], through[other] = station, user
                    queue[queued] = other
                    queued += 1
    return _UNSEEN, _UNSEEN


@kernel
def _send(
    all_links: np.ndarray, limits: np.ndarray, all_unmet: np.ndarray, all_flows: np.ndarray, path: np.ndarray
) -> None:
    relieved_by, through = path[1], path[2]
    for row in range(len(all_links)):
        links, unmet, flows = all_links[row], all_unmet[row], all_flows[row]
        tiny = 0.0
        for user in range(len(unmet)):
            tiny += _ROUNDING * unmet[user]
        for source in range(len(links)):
            left = _send_directly(links[source], limits[row, source], unmet, flows[source])
            while left > tiny:
                last, user = _find_path(links, flows, unmet, source, tiny, path)
                if last == _UNSEEN:
                    break
                # Walk the path back twice: to find how much more it can carry, and to send that.
                more = min(left, unmet[user], links[last, user] - flows[last, user])
                station = last
                while station != source:
                    helper, moved = relieved_by[station], through[station]
                    more = min(more, flows[station, moved], links[helper, moved] - flows[helper, moved])
                    station = helper
                flows[last, user] += more
                unmet[user] -= more
                left -= more
                station = last
                while station != source:
                    helper, moved = relieved_by[station], through[station]
                    flows[station, moved] -= more
                    flows[helper, moved] += more
                    station = helper
