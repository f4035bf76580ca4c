"""The paper's experiment, with no map: python scenarios/paper_experiment.py

Each algorithm plays the adversary I*_z(m) with d = m and, as in the paper, a step of 0.001.
"""

import numpy as np

from congregate.cover import Dedicated, Projection, Trivial, play_adversary

print("z   m  trivial  dedicated  projection  lower bound")
for z in range(5):
    for m in (16, 32, 64):
        costs = np.ones(m)
        trivial = play_adversary(Trivial(costs, d=m, step=0.001), z=z, m=m)
        dedicated = play_adversary(Dedicated(costs, d=m, step=0.001), z=z, m=m)
        projection = play_adversary(Projection(costs, d=m), z=z, m=m)
        print(
            f"{z} {m:3} {trivial.cost:8.4f} {dedicated.cost:10.4f} {projection.cost:11.4f} "
            f"{projection.lower_bound:12.4f}"
        )
