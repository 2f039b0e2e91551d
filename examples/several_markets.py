"""Four firms sell in three markets, and each firm has one capacity for all of them."""

import numpy as np

import hushnash as hn

intercept, slope = np.array([40.0, 30.0, 25.0]), np.array([1.0, 0.5, 0.4])  # public, by market
quadratic, capacity = np.array([0.1, 0.2, 0.3, 0.15]), np.array([12.0, 30.0, 25.0, 8.0])  # secret
freight = np.array([[2, 5, 9], [6, 2, 4], [9, 4, 1], [3, 3, 3]])  # secret, by firm and market


def cost(sales, total):
    """Row i of `sales` is firm i's, with one column for each market."""
    price = intercept - slope * total
    return quadratic * sales.sum(axis=1) ** 2 + ((freight - price) * sales).sum(axis=1)


game = hn.Custom(
    players=["north", "east", "south", "west"],
    dimension=3,
    cost=cost,
    actions=hn.Box(sum_at_most=capacity),
)

if __name__ == "__main__":
    result = hn.solve(game)
    print(result)
    for name, sales in zip(game.names, result.actions, strict=True):
        print(f"{name:>6} sells", sales.round(3))
    print("prices", (intercept - slope * result.total).round(3))
