"""Your own algorithm beside the built-in ones: python scenarios/own_algorithm.py"""

import numpy as np

import congregate


class Popular:
    """For an uncovered endpoint, open the stop that most endpoints so far could have used."""

    def __init__(self, costs):
        self.costs = costs
        self.x = np.zeros(len(costs))
        self.demand = np.zeros(len(costs))

    def cover(self, batch):
        for stops in batch:
            self.demand[stops] += 1
        for stops in batch:
            if not self.x[stops].any():
                self.x[stops[np.argmax(self.demand[stops] / self.costs[stops])]] = 1
        return self.x


if __name__ == "__main__":
    result = congregate.run(congregate.Scenario(), algorithms=[Popular])
    for name, score in result.summary["algorithms"].items():
        print(f"{name:20}{score['cost']:6.1f}")
