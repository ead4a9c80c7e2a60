#!/usr/bin/env python3
"""Project weak and strong efficiency to more cores than there are at hand. A model, not a measurement.

It takes compute time from a run with a core for each rank, and communication from a run on many ranks,
which may be oversubscribed. Unless the preconditioner is `incomplete`, PETSc's log of the latter must give
the reductions that the summary leaves out:

  mpirun -n 2 alfven run cavity --set time.end=0.1 -o few
  mpirun -n 64 --oversubscribe alfven run cavity --set time.end=0.1 -o many -- -log_view :many/petsc.log
  scripts/projection.py few many
"""

import argparse
import math
import re
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import runs

# The phases that also work on ghost cells, or on their unknowns.
OVERLAPPING_PHASES = ("right-hand side", "assembly", "preconditioner set-up", "preconditioner u", "preconditioner B")
# BoomerAMG: the unknowns of a level over the next one's, those of the last, and the exchanges on a level
# (two smoothings, the residual, restriction and interpolation).
COARSENING, COARSEST, EXCHANGES = 4, 9, 5
# A cycle of AMS holds one of BoomerAMG for a vector and two for a scalar.
CYCLES_IN_AMS = 3
# The flow's preconditioner solves so often for the pressure, and once more for each velocity component. If that
# takes ILU(0) alone, so do all but the first of the pressure's solves.
PRESSURE_STEPS = 2


@dataclass
class Run:
    """A measured run."""

    summary: dict[str, Any]

    def __post_init__(self) -> None:
        self.ranks: int = self.summary["ranks"]
        self.cells: float = self.summary["cells"] / self.ranks
        self.iterations: float = self.summary["mean_iterations"]
        # A restarted run has timed and counted only its last steps.
        self.steps: int = sum(phase["calls"] for phase in self.summary["phases"] if phase["name"] == "steps")

    def most(self, name: str) -> float:
        return float(self.summary["per_rank"][name]["max"])

    def thinness(self, cells: float) -> float:
        """Surface over volume of a part with so many cells, relative to this run's parts."""
        return float((self.cells / cells) ** (1 / self.summary["dimension"]))

    def ghosts(self, cells: float) -> float:
        """Ghost cells over own cells, at most, for parts with so many cells."""
        return self.most("ghost_cells") / self.cells * self.thinness(cells)

    def imbalance(self, cells: float) -> float:
        """The largest load over the mean. Unknowns are uneven by who owns those on the parts' surfaces."""
        of_cells, of_unknowns = (self.most(key) / self.summary["per_rank"][key]["mean"] for key in ("cells", "dofs"))
        return float(max(of_cells, 1 + (of_unknowns - 1) * self.thinness(cells)))


@dataclass
class Model:
    """The time of a step on the slowest rank, as a sum of costs of which none hides another."""

    compute: Run
    traffic: Run
    solver_reductions: float
    iteration_growth: float
    latency: float
    bandwidth: float

    @property
    def cycles(self) -> int:
        """Cycles of BoomerAMG in an iteration: the pressure's, and those the preconditioner names."""
        name: str = self.traffic.summary["preconditioner"]
        velocity: int = (PRESSURE_STEPS + 1) * self.traffic.summary["dimension"]
        pressure = 1 if "u: ILU(0)" in name else PRESSURE_STEPS
        return pressure + velocity * name.count("BoomerAMG") + CYCLES_IN_AMS * name.count("AMS")

    def costs(self, cores: int, cells: float) -> dict[str, float]:
        """Seconds by cause, with so many cells on each core. The first is the ideal time."""
        compute, traffic = self.compute, self.traffic
        ideal = compute.summary["seconds_per_step"] * cells / compute.cells
        work = ideal * self.iteration_growth
        shares = runs.step_shares(compute.summary)
        more_ghosts = (1 + traffic.ghosts(cells)) / (1 + compute.ghosts(compute.cells)) - 1
        ghosts = work * sum(shares.get(name, 0) for name in OVERLAPPING_PHASES) * max(0, more_ghosts)
        imbalance = (work + ghosts) * max(0, traffic.imbalance(cells) / compute.imbalance(compute.cells) - 1)

        iterations = compute.iterations * self.iteration_growth
        as_measured = iterations / traffic.iterations
        neighbours = min(traffic.most("neighbours"), cores - 1)
        messages = traffic.most("messages_per_step") * as_measured * neighbours / traffic.most("neighbours")
        surface = cells / traffic.cells * traffic.thinness(cells)
        pressures = traffic.summary["dofs"]["p"] / traffic.summary["cells"] * cells * cores
        levels = max(1, math.log(pressures / COARSEST, COARSENING))
        reductions = traffic.most("reductions_per_step") + self.solver_reductions * iterations
        return {
            "compute": ideal,
            "more iterations": work - ideal,
            "ghost cells": ghosts,
            "imbalance": imbalance,
            "halo latency": messages * self.latency,
            "halo bandwidth": traffic.most("bytes_per_step") * as_measured * surface / self.bandwidth,
            "multigrid latency": iterations * self.cycles * levels * EXCHANGES * neighbours * self.latency,
            "reductions": reductions * math.ceil(math.log2(cores)) * self.latency,
        }


def read_run(path: Path) -> Run:
    """Read a run that has solved at least two steps in one go."""
    try:
        run = Run(runs.summary(path))
    except (KeyError, TypeError) as error:
        raise SystemExit(f"error: the summary of {path} is incomplete ({error!r})") from error
    if run.steps < 2 or run.steps != run.summary["steps"] or not run.iterations:
        raise SystemExit(f"error: {path} must be a finished run of two or more steps, without a restart")
    return run


def logged_reductions(path: Path, run: Run) -> float:
    """Read the reductions of an iteration from the output of -log_view. The summary has those of `incomplete`."""
    if run.summary["preconditioner"].startswith("incomplete"):
        return 0.0
    remedy = f"Give that run `-- -log_view :{path}`, or give --solver-reductions"
    try:
        line = re.search(r"^KSPSolve .*", path.read_text(encoding="utf-8", errors="replace"), re.MULTILINE)
    except OSError as error:
        raise SystemExit(f"error: {error}. {remedy}") from error
    # Time, flops, messages, their length, reductions: PETSc lets the columns run into each other.
    numbers = re.findall(r"\d\.\d+e[+-]\d\d", line[0]) if line else []
    if len(numbers) < 5:
        raise SystemExit(f"error: {path} has no line for KSPSolve. {remedy}")
    return float(numbers[4]) / (run.iterations * run.steps)


def describe(model: Model, options: argparse.Namespace, growth_source: str) -> str:
    """List what was measured and what is assumed."""
    compute, traffic = model.compute, model.traffic
    items = [
        f"Measured on {compute.ranks} ranks, taken to have had a core each: {compute.summary['cells']:,} cells, "
        f"{compute.summary['seconds_per_step']:.3g} s and {compute.iterations:.1f} iterations a step. Efficiency is "
        "relative to this run.",
        f"Measured on {traffic.ranks} ranks of {traffic.cells:,.0f} cells, at most: {traffic.most('neighbours'):.0f} "
        f"neighbours, {traffic.most('ghost_cells'):,.0f} ghost cells, {traffic.imbalance(traffic.cells):.2f} times "
        f"the mean load, and in a step of {traffic.iterations:.1f} iterations "
        f"{traffic.most('messages_per_step'):,.0f} messages, {traffic.most('bytes_per_step') / 1e6:.3g} MB and "
        f"{traffic.most('reductions_per_step'):.1f} reductions. PETSc adds {model.solver_reductions:.1f} "
        "to each iteration.",
        f"Assumed network: {options.latency:g} µs a message, one after another, and {options.bandwidth:g} GB/s shared "
        f"by a node's {options.node_cores} cores. All messages cross it, none overlaps with work, and a reduction "
        "takes log2(cores) messages.",
        f"Assumed: {model.iteration_growth:.2f} times the first run's iterations on any mesh ({growth_source}); no "
        "more neighbours than measured; bytes, ghost cells and imbalance that follow the parts' surfaces.",
        f"Assumed multigrid: {model.cycles} cycle(s) an iteration, coarsening by {COARSENING}, with {EXCHANGES} short "
        "messages to each neighbour on each level.",
        "Assumed machine: every core is as fast as in the first run, so memory bandwidth grows with the cores, and "
        "there is no gain from caches and no noise. Output is left out.",
    ]
    return "\n".join(textwrap.fill(item, 110, initial_indent="- ", subsequent_indent="  ") for item in items)


def tabulate(model: Model, scenarios: list[tuple[str, int, float]]) -> str:
    """Lay out a column for each scenario: its name, its cores and the cells on each."""
    unknowns = sum(model.compute.summary["dofs"].values()) / model.compute.summary["cells"]
    columns = []
    for _, cores, cells in scenarios:
        costs = model.costs(cores, cells)
        total = sum(costs.values())
        columns.append(
            {
                "cells a core": f"{cells:,.0f}",
                "unknowns": f"{unknowns * cells * cores:.2g}",
                "seconds a step": f"{total:.3g}",
                "**projected efficiency**": f"**{costs['compute'] / total:.0%}**",
                **{f"share: {name}": f"{seconds / total:.1%}" for name, seconds in costs.items()},
                "first bottleneck": max(list(costs)[1:], key=costs.__getitem__),
            }
        )
    header = ["projection", *(f"{name}, {cores:,} cores" for name, cores, _ in scenarios)]
    return runs.markdown(header, [[name, *(column[name] for column in columns)] for name in columns[0]])


def main() -> None:
    """Print the projection as Markdown."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("compute", type=Path, help="the folder or summary of a run with a core for each rank")
    add("traffic", type=Path, help="that of a run on many ranks, with petsc.log beside the summary")
    add("--cores", type=runs.counts, default=[64, 1024], metavar="N,...", help="default: 64,1024")
    add("--weak-cells", type=runs.count, metavar="N", help="cells on a core (default: as in the first run)")
    add("--strong-cells", type=runs.count, metavar="N", help="cells in all (default: as in the first run)")
    add("--latency", type=runs.positive, default=2.0, help="of a message, in µs (default: 2)")
    add("--bandwidth", type=runs.positive, default=12.5, help="of a node's link, in GB/s (default: 12.5)")
    add("--node-cores", type=runs.count, default=64, metavar="N", help="cores that share a link (default: 64)")
    add("--solver-reductions", type=runs.positive, metavar="N", help="of an iteration, in place of petsc.log")
    add("--iteration-growth", type=runs.positive, metavar="FACTOR", help="default: the two runs' ratio, at least 1")
    options = parser.parse_args()

    compute, traffic = read_run(options.compute), read_run(options.traffic)
    if traffic.ranks <= compute.ranks:
        parser.error("the second run must have more ranks than the first")
    if not options.iteration_growth and any(
        compute.summary[key] != traffic.summary[key] for key in ("case", "cells", "steps")
    ):
        parser.error(
            "the runs differ in case, mesh or steps, so their iterations do not compare: give --iteration-growth"
        )
    folder = options.traffic if options.traffic.is_dir() else options.traffic.parent
    model = Model(
        compute,
        traffic,
        solver_reductions=options.solver_reductions or logged_reductions(folder / "petsc.log", traffic),
        iteration_growth=options.iteration_growth or max(1.0, traffic.iterations / compute.iterations),
        latency=1e-6 * options.latency,
        bandwidth=1e9 * options.bandwidth / options.node_cores,
    )
    scenarios = [("weak", cores, options.weak_cells or compute.cells) for cores in options.cores]
    scenarios += [
        ("strong", cores, (options.strong_cells or compute.summary["cells"]) / cores) for cores in options.cores
    ]
    print("A projection from a model, not a measurement.\n")
    print(tabulate(model, scenarios), end="\n\n")
    print(describe(model, options, "given" if options.iteration_growth else "from the two runs"))


if __name__ == "__main__":
    main()
