#!/usr/bin/env python3
"""Compare with outside values at the sizes that are too large for the tests.

Each part prints its table of docs/verification.md, and fails if a value is out of bounds.
"""

import argparse
import json
import math
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate
from pathlib import Path

import known
import runs
import verify_heat
import verify_manual
import verify_modes
import verify_vacuum
from ducts import DROPS, drop, timed
from judging import FOLDER, RESULTS, beside, case_file, cube, last, require, run

LIMITS = {"kinetic_energy": 1e-5, "magnetic_energy": 1e-5, "pressure_l2": 1e-3, "current_l2": 1e-3}
ERRORS = ("error_u_l2", "error_p_l2", "error_B_l2")
# By the order of the magnetic element, and M.
PAPER = {
    (1, 4): (6.4876e-3, 4.4078e-1, 2.6777e-1),
    (1, 8): (3.3178e-3, 2.2073e-1, 1.3366e-1),
    (1, 16): (1.6613e-3, 1.1004e-1, 6.6819e-2),
    (2, 4): (3.2879e-3, 2.0861e-1, 4.2069e-2),
    (2, 8): (8.3121e-4, 5.3957e-2, 1.0361e-2),
    (2, 16): (2.0776e-4, 1.3611e-2, 2.5797e-3),
}
HARTMANN = {16: (8.5843e-7, 1.6672e-5, 6.6364e-5), 32: (1.0737e-7, 4.1495e-6, 1.6597e-5)}
CONDUCTANCES = ("0", "0.01", "0.1", "inf")
# Hunt's series, by the Hartmann number.
FLOW_RATES = {
    20: (1.532871e-1, 1.332673e-1, 6.860022e-2, 2.101248e-2),
    100: (3.621760e-2, 1.930959e-2, 4.863066e-3, 1.561100e-3),
    500: (7.679892e-3, 1.405351e-3, 2.739512e-4, 1.224101e-4),
}
VERDICT_SEEDS = range(10_000, 11_400)


def misfit(folder: Path, expected: Sequence[dict[str, str]]) -> list[str]:
    """Give the largest relative difference of each norm over all steps, which must be within its limit."""
    found = runs.table(folder / "diagnostics.csv")[1:]
    cells = []
    for name, limit in LIMITS.items():
        misses = [abs(float(a[name]) / float(b[name]) - 1) for a, b in zip(found, expected, strict=True)]
        for miss in misses:
            require(miss <= limit, f"{name} in {folder} is {miss:.1e} off")
        cells.append(f"{max(misses):.0e}")
    return cells


def cavity_misfit(folder: Path, m: int) -> list[str]:
    """Hold 20 steps of the cavity to their reference."""
    return misfit(folder, runs.table(runs.ROOT / f"tests/data/reference/cavity-{m}-gao-qiu.csv"))


def cavity() -> None:
    """Check the cavity on 2 and on 64 ranks."""
    rows = []
    for m in (16, 32):
        iterations = []
        for ranks in (2, 64):
            summary = run("cavity", cube(m), "time.end=0.2", ranks=ranks, folder=RESULTS / f"cavity-{m}-{ranks}")
            iterations.append(summary["mean_iterations"])
            spreads = [summary["per_rank"][key] for key in ("cells", "dofs", "peak_memory_bytes")]
            balance = [f"{spread['max'] / spread['mean']:.2f}" for spread in spreads]
            rows.append(
                [m, ranks, *cavity_misfit(RESULTS / f"cavity-{m}-{ranks}", m), f"{iterations[-1]:.2f}", *balance]
            )
        require(iterations[1] <= 1.3 * iterations[0], f"the iterations grow: {iterations}")
    print(runs.markdown(["M", "Ranks", *LIMITS, "Iterations", "Cells, max/mean", "Unknowns", "Memory"], rows))


def whole_run(m: int) -> None:
    """Check the default tolerance against 1e-12, through a whole run."""
    run("cavity", cube(m), "solver.tolerance=1e-12", folder=RESULTS / "tight")
    run("cavity", cube(m))
    print(runs.markdown(["M", *LIMITS], [[m, *misfit(FOLDER, runs.table(RESULTS / "tight/diagnostics.csv")[1:])]]))


def manufactured() -> None:
    """Rerun the paper's table."""
    rows = []
    for (order, m), printed in PAPER.items():
        run("manufactured", cube(m), f"elements.magnetic={order}", f"time.step={1 / (2 * m if order == 1 else m * m)}")
        rows.append([order, m, *(beside(last(name), x, 0.05) for name, x in zip(ERRORS, printed, strict=True))])
    print(runs.markdown(["Nédélec", "M", "u", "p", "B"], rows))


def iterations() -> None:
    """Check that the diffusive preconditioner holds under refinement and over ranks."""
    found = {}
    for m, ranks in ((4, 1), (8, 1), (16, 1), (16, 8)):
        mean = run("manufactured", cube(m), ranks=ranks)["mean_iterations"]
        found[m, ranks] = (mean, max(runs.column(FOLDER, "iterations")))
    print(
        runs.markdown(["M", "Ranks", "Mean", "Most"], [[*key, f"{a:.1f}", f"{b:g}"] for key, (a, b) in found.items()])
    )
    require(max(most for _, most in found.values()) <= 40, "too many iterations")
    require(found[16, 1][0] <= 1.3 * found[4, 1][0] and found[16, 8][0] <= 1.3 * found[16, 1][0], "they grow")


def hartmann() -> None:
    """Rerun the paper's first example."""
    rows = []
    for m in (16, 32, 128):
        run("hartmann", f"mesh.cells=[{m},{m}]")
        found = [last(name) for name in ERRORS]
        shown = [beside(*pair, 0.05) for pair in zip(found, HARTMANN[m], strict=True)] if m in HARTMANN else None
        # Past the reference's meshes, p and B must keep their second order, and u stay within the solver's error.
        bounds = (1e-6, *(1.25 * error * (32 / m) ** 2 for error in HARTMANN[32][1:]))
        require(all(error <= bound for error, bound in zip(found, bounds, strict=True)), f"M = {m} gives {found}")
        rows.append([m, *(shown or (f"{error:.4e}" for error in found))])
    print(runs.markdown(["M", "u", "p", "B"], rows))


def duct(ha: int, conductance: str, axes: str = "xyz", scales: Sequence[float] = (1, 1, 1, 1)) -> float:
    """Give the flow rate, in the units of the table, with the side walls, the field and the flow along `axes`."""
    viscosity, lorentz, resistivity, induction = scales
    field = ha * math.sqrt(viscosity * resistivity / (lorentz * induction))

    def placed(*values: float) -> str:
        return json.dumps([values[axes.index(axis)] for axis in "xyz"])

    applied = placed(0, field, 0)
    run(
        "hunt",
        f"mesh={{cells={placed(20, 20, 3)}, min={placed(-1, -1, 0)}, max={placed(1, 1, 1.5)}, "
        f"stretch={placed(2.4, 3.8, 0)}, periodic=[{axes[2]}]}}",
        f"physics={{viscosity={viscosity}, lorentz={lorentz}, resistivity={resistivity}, induction={induction}}}",
        "time={scheme=backward-euler, step=5, end=15}",
        f"initial.B={applied}",
        f"source.f={placed(0, 0, viscosity)}",
        f"boundary=[{{on=all, magnetic={applied}}}, "
        f"{{on=[{axes[1]}min, {axes[1]}max], magnetic={{conductance={conductance}, outside={applied}}}}}]",
        "line=[]",
    )
    require(max(runs.column(FOLDER, "iterations")) <= 60, "too many iterations")
    return 4 * last(f"mean_u_{axes[2]}")


def ducts() -> None:
    """Check the flow rates of Shercliff's and Hunt's ducts, also turned and with unequal coefficients."""
    rows: list[list[object]] = []
    for ha, rates in FLOW_RATES.items():
        rows.append([ha, *(beside(duct(ha, c), rate, 0.002) for c, rate in zip(CONDUCTANCES, rates, strict=True))])
    turned = zip(CONDUCTANCES, ("zxy", "yzx", "xzy", "zyx"), FLOW_RATES[100], strict=True)
    rows.append(
        ["100, turned", *(beside(duct(100, c, axes, (0.5, 3, 2, 0.7)), rate, 0.002) for c, axes, rate in turned)]
    )
    print(runs.markdown(["Ha", *(f"c = {c}" for c in CONDUCTANCES)], rows))


def fringe() -> None:
    """Compare the drop of a duct that leaves a magnet with LMhdX's, and its rise with Re."""
    rows = []
    for ha, expected in DROPS.items():
        found = []
        for sets, limit in (([], 0.02), (["mesh.cells=[24,14,12]"], 0.01)):
            timed("fringe", ha, sets)
            found.append(beside(drop(ha), expected, limit))
        rows.append([ha, expected, *found])
    print(runs.markdown(["Ha", "LMhdX", "20 × 12 × 10", "24 × 14 × 12"], rows), flush=True)
    timed("fringe", 100, ["physics.Re=1e-3"])
    creeping, rises = drop(100, 1e-3), []
    for reynolds, expected in ((10, 0.000264), (20, 0.000691), (33, 0.001322)):
        timed("fringe", 100, [f"physics.Re={reynolds}"])
        rises.append([reynolds, expected, beside(drop(100, reynolds) - creeping, expected, 0.1)])
    print(runs.markdown(["Re", "LMhdX", "Rise at Ha = 100"], rises))


def strong_fields() -> None:
    """Push an insulating duct to blankets' Hartmann numbers, against Shercliff's expansion in 1/√Ha."""
    rows = []
    for ha, stretch in ((2000, "[3,4.6,0]"), (10_000, "[3.5,5.5,0]"), (100_000, "[4.2,6.8,0]")):
        run("shercliff", f"constants.Ha={ha}", "mesh.cells=[20,26,3]", f"mesh.stretch={stretch}")
        expansion = 4 / ha * (1 - 0.852 / math.sqrt(ha) - 1 / ha)
        rows.append(
            [ha, stretch, beside(4 * last("mean_u_z"), expansion, 0.01), f"{max(runs.column(FOLDER, 'iterations')):g}"]
        )
    print(runs.markdown(["Ha", "mesh.stretch", "Flow rate", "Most iterations"], rows))


def coupling() -> None:
    """Count the iterations of a duct whose flow has unit speed, over Ha, Rm and the step."""
    rows = []
    for ha in (20, 100, 500):
        for name in ("auto", "coupled"):
            row: list[object] = [ha, name]
            for rm, step in ((1e-6, 1), (1e-6, 1e-3), (1, 1), (1, 1e-3), (100, 1e-3)):
                physics = f"physics={{viscosity=1, lorentz={1 / rm}, resistivity={1 / rm}, induction=1}}"
                sets = [f"constants.Ha={ha}", "mesh.cells=[10,12,3]", physics, f"source.f=[0,0,{ha}]"]
                summary = run(
                    "shercliff", *sets, f"time.step={step}", f"time.end={3 * step}", f"solver.preconditioner={name}"
                )
                used = summary["preconditioner"].split()[0]
                most = max(runs.column(FOLDER, "iterations"))
                require(most <= (60 if name == "auto" else 10 * math.sqrt(ha)), f"{name} took {most:g} at Ha = {ha}")
                row.append(f"{most:g}" + ("" if used == name else f" ({used})"))
            rows.append(row)
    steps = ["Rm 1e-6, τ 1", "Rm 1e-6, τ 1e-3", "Rm 1, τ 1", "Rm 1, τ 1e-3", "Rm 100, τ 1e-3"]
    print(runs.markdown(["Ha", "Preconditioner", *steps], rows))


def published() -> None:
    """Check Dauge's eigenvalues, and Schäfer and Turek's cylinder."""
    rows = []
    for name, exact, levels in (("lshape", 1.47562182408, 4), ("fichera", 3.220, 3)):
        for level in range(levels):
            run(case_file(f"meshes/{name}"), f"mesh.refine={level}")
            current, times = runs.column(FOLDER, "current_l2"), runs.column(FOLDER, "time")
            rate = math.log(current[-2] / current[-1]) / (times[-1] - times[-2])
            rows.append([f"{name}, mesh.refine = {level}", exact, beside(rate, exact, 0.04 / 2**level)])
    run(case_file("meshes/cylinder"))
    front, back = (float(row["p"]) for row in runs.table(FOLDER / "probes.csv")[-2:])
    drag = 500 * float(runs.table(FOLDER / "forces.csv")[-1]["force_x"])
    rows.append(["cylinder, drag", 5.57953523384, beside(drag, 5.57953523384, 0.01)])
    rows.append(["cylinder, pressure drop", 0.11752016697, beside(front - back, 0.11752016697, 0.01)])
    print(runs.markdown(["Case", "Published", "alfven"], rows))


def pipe() -> None:
    """Check the mean velocity in a pipe across a field, on Gmsh's mesh with automatic layers, beside Gold's series."""
    source = runs.ROOT / "tests/data/geometry"
    mesh = FOLDER.with_name("pipe.msh").absolute()
    mesh.parent.mkdir(parents=True, exist_ok=True)
    runs.execute(["gmsh", "-3", str(source / "pipe.geo"), "-o", str(mesh)], "Gmsh")
    insulating = {10: 0.0601035, 20: 0.0353467, 100: 8.151878e-3, 1000: 8.451091e-4}
    rows = []
    for conductance, means in ((0, insulating), (0.1, {10: 0.0386583, 20: 0.0152869})):
        for ha, mean in means.items():
            wall = f"boundary.0.magnetic={{ conductance = {conductance} }}"
            found = run(str(source / "pipe.toml"), f"mesh.file='{mesh}'", f"constants.Ha={ha}", wall)
            unknowns = sum(found["dofs"].values())
            require(unknowns < 300_000, f"Ha = {ha} takes {unknowns} unknowns")
            rows.append([conductance, ha, f"{unknowns:,}", beside(last("mean_u_z"), mean, 0.003)])
    print(runs.markdown(["c", "Ha", "Unknowns", "Mean velocity"], rows))


def steady() -> None:
    """Find steady states from rest: Schäfer and Turek's cylinder, and the cavity beside a long run."""
    rows = []
    for level in range(3):
        sets = ("physics.model=hydrodynamic", "time.scheme=steady", f"mesh.refine={level}")
        run(case_file("meshes/cylinder"), *sets)
        front, back = (float(row["p"]) for row in runs.table(FOLDER / "probes.csv")[-2:])
        force = runs.table(FOLDER / "forces.csv")[-1]
        drag = beside(500 * float(force["force_x"]), 5.57953523384, 0.0005)
        lift = beside(500 * float(force["force_y"]), 0.010618948146, 0.01)
        rows.append([level, drag, lift, beside(front - back, 0.11752016697, 0.003)])
    print(runs.markdown(["mesh.refine", "Drag", "Lift", "Pressure drop"], rows), end="\n\n")

    run("cavity", cube(16), "time.scheme=steady")
    found = {name: last(name) for name in LIMITS}
    seconds = sum(runs.column(FOLDER, "step_seconds"))
    run("cavity", cube(16), "time.end=85")
    table = runs.table(FOLDER / "diagnostics.csv")
    misses = [max(abs(float(row[name]) / value - 1) for name, value in found.items()) for row in table]
    require(misses[-1] <= 1e-5, f"the long run ends {misses[-1]:.1e} from the steady state")
    settled = 1 + max(step for step, miss in enumerate(misses) if miss > 1e-5)
    long = list(accumulate(runs.column(FOLDER, "step_seconds")))[settled]
    header = ["Steady, s", "The long run is within 1e-5 from t =", "Its time until then, s", "Ratio", "At t = 85"]
    row = [f"{seconds:.0f}", f"{float(table[settled]['time']):.0f}", f"{long:.0f}", f"{seconds / long:.2f}"]
    print(runs.markdown(header, [[*row, f"{misses[-1]:.0e}"]]))
    require(seconds <= long / 5, "the steady state takes over a fifth of the long run's time")


def verdict() -> None:
    """Count how the checks judge runs of known problems, with coefficients and steps over many decades."""

    def judge(seed: int) -> tuple[str, str]:
        draw = known.draw(seed)
        kind = known.outcome(draw).kind()
        if kind == known.KINDS[-1]:
            print(f"{kind}: {draw}", flush=True)
        return draw.problem.stem, kind

    with ThreadPoolExecutor(runs.cores()) as pool:
        counts = Counter(pool.map(judge, VERDICT_SEEDS))
    rows = [[path.stem, *(counts[path.stem, kind] for kind in known.KINDS)] for path in known.PROBLEMS]
    totals = [sum(counts[path.stem, kind] for path in known.PROBLEMS) for kind in known.KINDS]
    print(runs.markdown(["Problem", *known.KINDS], [*rows, ["All", *totals]]))
    require(totals[-1] == 0, "some runs are wrong in silence")


PARTS: dict[str, Callable[[], None]] = {
    "hartmann": hartmann,
    "manufactured": manufactured,
    "iterations": iterations,
    "cavity": cavity,
    "whole-run-16": lambda: whole_run(16),
    "whole-run-32": lambda: whole_run(32),
    "published": published,
    "pipe": pipe,
    "steady": steady,
    "verdict": verdict,
    "ducts": ducts,
    "fringe": fringe,
    "strong-fields": strong_fields,
    "coupling": coupling,
    **verify_heat.PARTS,
    **verify_modes.PARTS,
    **verify_vacuum.PARTS,
    **verify_manual.PARTS,
}


def main() -> None:
    """Do the parts that are asked for."""
    parser = argparse.ArgumentParser(description=__doc__)
    for name in runs.parse_parts(parser, PARTS).parts:
        print(f"\n## {name}\n", flush=True)
        PARTS[name]()


if __name__ == "__main__":
    main()
