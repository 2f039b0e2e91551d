"""Three hauliers route their lorries over one road network.

A haulier chooses how many lorries an hour it sends along each of its own routes. Only the traffic
on each road is summed: its routes, its demand and its value of time are never sent. Sums over so
few hauliers still say much about each of them, as `hn.audit` shows.
"""

from itertools import pairwise

import numpy as np

import hushnash as hn

# Public. A road takes free_flow + delay * traffic minutes.
roads = ["port-north", "port-south", "north-south", "north-city", "south-city", "south-mill"]
free_flow = np.array([10.0, 25.0, 4.0, 28.0, 9.0, 12.0])
delay = np.array([0.20, 0.05, 0.10, 0.05, 0.25, 0.10])
tolls = np.array([0.0, 0.0, 0.0, 0.0, 6.0, 0.0])

# Secret. A haulier's trips, each with its lorries an hour and its routes, and a minute's worth.
trips = {
    "alder": [(40, ["port north city", "port south city", "port north south city"])],
    "birch": [
        (25, ["port south mill", "port north south mill"]),
        (10, ["north city", "north south city"]),
    ],
    "cedar": [(30, ["port north city", "port south city", "port north south city"])],
}
value_of_time = np.array([1.0, 0.6, 1.5])

routes = {name: [route for _, ways in own for route in ways] for name, own in trips.items()}
width = max(map(len, routes.values()))  # those with fewer routes have the rest fixed at 0
uses, plans = np.zeros((len(trips), len(roads), width)), []
for haulier, (name, own) in enumerate(trips.items()):
    for column, route in enumerate(routes[name]):
        stops = route.split()
        for start, end in pairwise(stops):
            uses[haulier, roads.index(f"{start}-{end}"), column] = 1
    padded = routes[name] + [None] * (width - len(routes[name]))
    plans.append(
        hn.Polytope(
            upper=[np.inf if route else 0 for route in padded],
            A_eq=[[route in ways for route in padded] for _, ways in own],
            b_eq=[lorries for lorries, _ in own],
        )
    )


def cost(flows, traffic):
    """Row i of `flows` is haulier i's lorries on each of its routes."""
    each_lorry = value_of_time[:, None] * (free_flow + delay * traffic) + tolls
    return (each_lorry * np.matvec(uses, flows)).sum(axis=1)


game = hn.Custom(players=list(trips), cost=cost, actions=plans, contribution=uses)

if __name__ == "__main__":
    result = hn.solve(game)
    print(result)
    for name, flows in zip(game.names, result.actions, strict=True):
        for route, flow in zip(routes[name], flows, strict=False):
            print(f"{name} sends {flow:5.2f} by {route}")
    print(hn.verify(game, result.actions))
