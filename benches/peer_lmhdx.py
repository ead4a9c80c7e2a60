"""The duct peer: the built-in case `fringe` in LMhdX 1.11, on 48 cells across.

usage: python peer_lmhdx.py HA

It prints a line of JSON. The first solve compiles, so the second is the one that is timed.
"""

import json
import sys
import time

import jax

jax.config.update("jax_enable_x64", True)


def main(hartmann: float) -> None:
    """Solve twice."""
    from lmhdx import axial  # It must find double precision switched on.

    duct = axial.fringe_duct(hartmann=hartmann, wall_conductance=0.02, cells=48)
    found = {}
    for _ in range(2):
        began = time.perf_counter()
        drop = float(axial.pressure_drop(axial.solve_open_duct(duct).pressure, -6, 2))
        found = {"drop": drop / hartmann**2, "seconds": time.perf_counter() - began}
    print(json.dumps(found))


if __name__ == "__main__":
    main(float(sys.argv[1]))
