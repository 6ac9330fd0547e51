"""The most that stations can deliver to users: a maximum flow, by Dinic's algorithm.

Each station in turn adds all that it can, and those before it never carry less for it. So the load of a later
station is just what it adds to the earlier ones. Where the flow leaves a choice, users share in proportion.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.compiling import inline, kernel, routine
from ..kernels.rows import as_rows

_NONE = -1
_ROUNDING = 1e-14  # of the total demand; less is not worth sending


class MastLinks(NamedTuple):
    """The links that ground base stations have, each with its user, its station and its rate."""

    user: np.ndarray  # counted through all groups of users: group × users + user
    mast: np.ndarray
    rate: np.ndarray


class _Graph(NamedTuple):
    """Stations, users and links are numbered through all groups. Each group's last stations are the drones."""

    first_station: np.ndarray  # (groups + 1,)
    first_link: np.ndarray  # (stations + 1,); the links are sorted by station, and then by user
    station: np.ndarray  # (links,)
    user: np.ndarray  # (links,)
    first_of_user: np.ndarray  # (users + 1,): where each user's links start in `by_user`
    by_user: np.ndarray  # (links,)
    rate: np.ndarray  # (links,)


class _Flow(NamedTuple):
    """A flow in that graph."""

    carried: np.ndarray  # (links,)
    unmet: np.ndarray  # (users,): the demand that is left
    is_blocked: np.ndarray  # (stations,): whether no augmenting path leads from it, which then stays so


class _Search(NamedTuple):
    """Work arrays for the level graph of one phase, and for a path through it.

    On a path, each station takes a user over from the next station, and the last sends to a user who wants more.
    """

    first_level: (
        np.ndarray
    )  # (1,): that of the source. It rises with each phase, so that nothing need be cleared.
    station_level: np.ndarray  # (stations,)
    user_level: np.ndarray  # (users,): that of the first station to reach it
    next_link: np.ndarray  # (stations,): the first of its links that may still lie on a path
    next_of_user: np.ndarray  # (users,): the same, as a place in `by_user`
    queue: np.ndarray  # (stations,)
    raised: np.ndarray  # (stations,): the links of the path that are to carry more
    lowered: np.ndarray  # (stations,): those that are to carry less


def max_flow(
    masts: MastLinks, mast_limit: float, rates: np.ndarray, limits: np.ndarray, demand: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return what each user receives (rows, users), and what each drone carries (rows, drones).

    Args:
        masts: their links. The masts send first, once for each group of neighbouring rows.
        mast_limit: the most that one mast carries.
        rates: (rows, drones, users), the most that each link of a drone carries.
        limits: (rows, drones), the most that each drone carries.
        demand: (groups, users).
    """
    rows, drones, users = rates.shape
    received, load = np.zeros((rows, users)), np.zeros((rows, drones))
    if not received.size:
        return received, load
    graph = _graph(masts, len(demand), drones, users)
    stations = len(graph.first_link) - 1
    flow = _Flow(np.zeros(len(graph.rate)), demand.flatten(), np.zeros(stations, bool))
    of_masts = _Flow(*map(np.empty_like, flow))
    sizes = 1, stations, demand.size, stations, demand.size, stations, stations, stations
    search = _Search(*(np.zeros(size, np.int64) for size in sizes))
    rates, limits = (as_rows(array, (), *array.shape)[0] for array in (rates, limits))
    _send_all(graph, float(mast_limit), rates, limits, flow, of_masts, search, received, load)
    return received, load


def _graph(masts: MastLinks, groups: int, drones: int, users: int) -> _Graph:
    """Join the masts' links with one from each drone to each user. A mast without a link is left out."""
    first_drone = masts.mast.max(initial=0) + 1
    user = np.append(masts.user, np.tile(np.arange(groups * users), drones))
    number = np.append(masts.mast, first_drone + np.arange(drones).repeat(groups * users))
    key = user // users * (first_drone + drones) + number
    order = np.argsort(key, kind="stable")
    key, user = key[order], user[order]
    starts_station = np.append(True, key[1:] != key[:-1])
    first_link = np.flatnonzero(starts_station)
    by_user = np.argsort(user, kind="stable")
    return _Graph(
        first_station=np.searchsorted(user[first_link] // users, np.arange(groups + 1)),
        first_link=np.append(first_link, len(key)),
        station=np.cumsum(starts_station) - 1,
        user=user,
        first_of_user=np.searchsorted(user[by_user], np.arange(groups * users + 1)),
        by_user=by_user,
        rate=np.append(masts.rate, np.zeros(groups * users * drones))[order],
    )


@kernel
def _send_all(
    graph: _Graph,
    mast_limit: float,
    rates: np.ndarray,
    limits: np.ndarray,
    flow: _Flow,
    of_masts: _Flow,
    search: _Search,
    received: np.ndarray,
    load: np.ndarray,
) -> None:
    rows, drones, users = rates.shape
    groups = len(graph.first_station) - 1
    for group in range(groups):
        first_drone, first_user = graph.first_station[group + 1] - drones, group * users
        tiny = 0.0
        for user in range(first_user, first_user + users):
            tiny += _ROUNDING * flow.unmet[user]
        for mast in range(graph.first_station[group], first_drone):
            _add_station(graph, mast, mast_limit, tiny, flow, search)
        _copy_group(graph, group, users, flow, of_masts)
        for row in range(group * (rows // groups), (group + 1) * (rows // groups)):
            _copy_group(graph, group, users, of_masts, flow)
            for k in range(drones):
                for user in range(users):
                    graph.rate[graph.first_link[first_drone + k] + user] = rates[row, k, user]
                load[row, k] = _add_station(graph, first_drone + k, limits[row, k], tiny, flow, search)
            for link in range(
                graph.first_link[graph.first_station[group]], graph.first_link[first_drone + drones]
            ):
                received[row, graph.user[link] - first_user] += flow.carried[link]


@routine
def _copy_group(graph: _Graph, group: int, users: int, source: _Flow, target: _Flow) -> None:
    first, last = graph.first_station[group], graph.first_station[group + 1]
    for station in range(first, last):
        target.is_blocked[station] = source.is_blocked[station]
    for link in range(graph.first_link[first], graph.first_link[last]):
        target.carried[link] = source.carried[link]
    for user in range(group * users, (group + 1) * users):
        target.unmet[user] = source.unmet[user]


@routine
def _add_station(
    graph: _Graph, source: int, limit: float, tiny: float, flow: _Flow, search: _Search
) -> float:
    """Send all that a station can add, first directly and then along augmenting paths. Return how much that is."""
    links = range(graph.first_link[source], graph.first_link[source + 1])
    wanted = 0.0
    for link in links:
        wanted += min(graph.rate[link], flow.unmet[graph.user[link]])
    share = 1.0 if wanted <= limit else limit / wanted
    for link in links:
        flow.carried[link] = share * min(graph.rate[link], flow.unmet[graph.user[link]])
        flow.unmet[graph.user[link]] -= flow.carried[link]
    sent = min(wanted, limit)
    while limit - sent > tiny:
        depth = _find_levels(graph, source, tiny, flow, search)
        if depth == _NONE:
            break
        sent += _send_blocking_flow(graph, source, depth, limit - sent, tiny, flow, search)
    return sent


@inline
def _find_levels(graph: _Graph, source: int, tiny: float, flow: _Flow, search: _Search) -> int:
    """Search the stations breadth first, and return the depth of the first with unmet demand, or _NONE."""
    queue, levels = search.queue, search.station_level
    first = search.first_level[0] = search.first_level[0] + len(queue) + 1
    queue[0] = source
    levels[source] = first
    search.next_link[source] = graph.first_link[source]
    at, queued = 0, 1
    while at < queued:
        station = queue[at]
        at += 1
        for link in range(graph.first_link[station], graph.first_link[station + 1]):
            user = graph.user[link]
            if graph.rate[link] - flow.carried[link] <= tiny or search.user_level[user] >= first:
                continue
            if flow.unmet[user] > tiny:
                return levels[station] - first
            search.user_level[user], search.next_of_user[user] = levels[station], graph.first_of_user[user]
            for other_link in graph.by_user[graph.first_of_user[user] : graph.first_of_user[user + 1]]:
                other = graph.station[other_link]
                if flow.carried[other_link] > tiny and levels[other] < first and not flow.is_blocked[other]:
                    levels[other], search.next_link[other] = levels[station] + 1, graph.first_link[other]
                    queue[queued] = other
                    queued += 1
    for station in queue[:queued]:
        flow.is_blocked[station] = True
    return _NONE


@inline
def _send_blocking_flow(
    graph: _Graph, source: int, depth: int, most: float, tiny: float, flow: _Flow, search: _Search
) -> float:
    """Send along paths of this depth, found depth first, until none is left or `most` is sent. Return the sum."""
    sent, at, station = 0.0, 0, source
    while most - sent > tiny:
        link, level = search.next_link[station], search.first_level[0] + at
        if link == graph.first_link[station + 1]:  # a dead end
            if at == 0:
                break
            search.station_level[station] = 0
            at -= 1
            station = graph.station[search.raised[at]]
            continue
        user, has_room = graph.user[link], graph.rate[link] - flow.carried[link] > tiny
        search.raised[at] = link
        if at == depth and has_room and flow.unmet[user] > tiny:
            sent += _augment(graph, depth, most - sent, flow, search)
            at, station = 0, source
        elif at == depth or not has_room or search.user_level[user] != level:
            search.next_link[station] += 1
        elif search.next_of_user[user] == graph.first_of_user[user + 1]:
            search.user_level[user] = 0
        else:
            other_link = graph.by_user[search.next_of_user[user]]
            if (
                flow.carried[other_link] > tiny
                and search.station_level[graph.station[other_link]] == level + 1
            ):
                search.lowered[at], station = other_link, graph.station[other_link]
                at += 1
            else:
                search.next_of_user[user] += 1
    return sent


@inline
def _augment(graph: _Graph, depth: int, most: float, flow: _Flow, search: _Search) -> float:
    """Send as much as the path can carry, and return the amount."""
    raised = search.raised[: depth + 1]
    lowered = search.lowered[:depth]
    user = graph.user[search.raised[depth]]
    more = min(most, flow.unmet[user])
    for link in raised:
        more = min(more, graph.rate[link] - flow.carried[link])
    for link in lowered:
        more = min(more, flow.carried[link])
    for link in raised:
        flow.carried[link] += more
    for link in lowered:
        flow.carried[link] -= more
    flow.unmet[user] -= more
    return more
