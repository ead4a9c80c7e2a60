"""From a case to a plot: the flow between two plates in a magnetic field, beside Hartmann's solution."""

import matplotlib.pyplot as plt
import numpy as np

import alfven

case = {
    "constants": {"Ha": 1},
    "mesh": {"cells": [3, 24], "min": [0, -1], "max": [0.5, 1], "stretch": "auto", "periodic": ["x"]},
    "physics": {"model": "inductionless", "Re": 1, "Ha": "Ha"},
    "time": {"scheme": "steady"},
    "applied": {"B": [0, 1]},
    "source": {"mean_velocity": [1, 0]},
    "boundary": [{"on": "all", "magnetic": "insulating"}],
}

for hartmann in (2, 10, 50):
    results = alfven.run(
        case, set={"constants.Ha": hartmann}, output=f"results/Ha={hartmann}", overwrite=True, quiet=True
    )
    last = results.snapshots[-1]
    y, u = last.points[:, 1], last["velocity"][:, 0]
    exact = (1 - np.cosh(hartmann * y) / np.cosh(hartmann)) / (1 - np.tanh(hartmann) / hartmann)
    print(f"Ha = {hartmann}: the largest error is {np.abs(u - exact).max():.1e}")
    plt.plot(np.sort(y), exact[np.argsort(y)], "k-", linewidth=0.6)
    plt.plot(y, u, ".", label=f"Ha = {hartmann}")

plt.xlabel("y")
plt.ylabel("u")
plt.legend()
plt.savefig("hartmann.png", dpi=150)
