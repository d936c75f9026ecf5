"""Where a city's traffic settles when every driver takes the quickest route.

That equilibrium minimizes Beckmann's potential over all ways to route the trips. No one could list
that set, but its linear oracle is simple: send every trip along a shortest path.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import thalweg

Array = NDArray[np.float64]

SIDE = 5  # junctions along each side of a grid of two-way streets
across = [(i, i + 1) for i in range(SIDE**2) if (i + 1) % SIDE]
down = [(i, i + SIDE) for i in range(SIDE**2 - SIDE)]
links = across + down + [(head, tail) for tail, head in across + down]
trips = {(0, 24): 1800, (4, 20): 1500, (22, 2): 1200, (10, 14): 900}  # vehicles an hour

rng = np.random.default_rng(0)
free_minutes, capacity = rng.uniform(1, 3, len(links)), rng.uniform(400, 900, len(links))


def potential(flow: Array) -> tuple[float, Array]:
    """Its gradient is each link's travel time, by the curve of the Bureau of Public Roads."""
    delay = 0.15 * (flow / capacity) ** 4
    return float(free_minutes @ (flow * (1 + delay / 5))), free_minutes * (1 + delay)


def all_or_nothing(minutes: Array) -> Array:
    _, before = dijkstra(csr_array((minutes, np.transpose(links))), return_predecessors=True)
    flow = np.zeros(len(links))
    for (origin, junction), vehicles in trips.items():
        while junction != origin:
            flow[links.index((before[origin, junction], junction))] += vehicles
            junction = before[origin, junction]
    return flow


start = all_or_nothing(free_minutes)
result = thalweg.minimize(potential, start, True, constraint=thalweg.CustomSet(lmo=all_or_nothing))
minutes, drivers = potential(result.x)[1], sum(trips.values())
print(f"{result.status} after {result.round_trips} round trips")
print(f"a trip takes {minutes @ result.x / drivers:.2f} minutes")
print(f"the quickest routes take {minutes @ all_or_nothing(minutes) / drivers:.2f}")
