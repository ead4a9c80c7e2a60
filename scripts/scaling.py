#!/usr/bin/env python3
"""Run a strong- or weak-scaling sweep, and turn its summaries into tables and plots.

examples:
  scripts/scaling.py strong --ranks 1,2,4,8 --cells 32,32,32
  scripts/scaling.py weak --ranks 1,8,64 --cells 16,16,16
  scripts/scaling.py table results/weak
  slurm/submit.sh --ntasks=256 slurm/strong.sbatch --ranks 32,64,128,256 --cells 64,64,64

ALFVEN names the program, MPIEXEC the launcher. The plots need matplotlib.
"""

import argparse
import csv
import json
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import runs

MANIFEST = "sweep.json"
MEBIBYTE = 2**20
# The columns of scaling.csv, with their headings and formats in scaling.md.
COLUMNS = {
    "ranks": ("ranks", "d"),
    "unknowns": ("unknowns", ",d"),
    "seconds_per_step": ("s/step", ".4g"),
    "efficiency": ("efficiency", ".0%"),
    "iteration_efficiency": ("of an iteration", ".0%"),
    "iterations": ("iterations", ".1f"),
    "setup_seconds": ("set-up s", ".2f"),
    "mebibytes_per_rank": ("MiB/rank", ".0f"),
    "memory_max_over_mean": ("memory max/mean", ".2f"),
    "cells_max_over_mean": ("cells max/mean", ".3f"),
    "unknowns_max_over_mean": ("unknowns max/mean", ".3f"),
}
NOTES = """\
Efficiency is the first run's core time for a step of one unknown, over this run's. That of an iteration
leaves out the change in the number of iterations. A star marks a run with more ranks than cores: its
times say nothing about scaling, and it has no efficiency."""


@dataclass
class Point:
    """One run of a sweep."""

    values: dict[str, Any]
    shares: dict[str, float]
    oversubscribed: bool

    @property
    def label(self) -> str:
        return f"{self.values['ranks']}{'*' if self.oversubscribed else ''}"


def measure(summary: dict[str, Any], cores: int, first: Point | None) -> Point:
    """Reduce a summary to a row. Efficiencies are relative to `first`, or to the run itself."""
    per_rank = summary["per_rank"]
    values = {
        "ranks": summary["ranks"],
        "unknowns": sum(summary["dofs"].values()),
        "seconds_per_step": summary["seconds_per_step"],
        "efficiency": None,
        "iteration_efficiency": None,
        "iterations": summary["mean_iterations"],
        "setup_seconds": summary["setup_seconds"],
        "mebibytes_per_rank": per_rank["peak_memory_bytes"]["mean"] / MEBIBYTE,
    }
    for name, key in (("memory", "peak_memory_bytes"), ("cells", "cells"), ("unknowns", "dofs")):
        values[f"{name}_max_over_mean"] = per_rank[key]["max"] / (per_rank[key]["mean"] or 1)
    oversubscribed = summary["ranks"] > cores
    if not oversubscribed:
        base = first.values if first else values
        base_cost, cost = (row["seconds_per_step"] * row["ranks"] / row["unknowns"] for row in (base, values))
        values["efficiency"] = base_cost / cost
        if base["iterations"]:
            values["iteration_efficiency"] = base_cost / cost * values["iterations"] / base["iterations"]
    return Point(values, runs.step_shares(summary), oversubscribed)


def phase_names(points: list[Point]) -> list[str]:
    """List the phases that any run has."""
    return list(dict.fromkeys(name for point in points for name in point.shares))


def write_tables(folder: Path, title: str, points: list[Point]) -> str:
    """Write scaling.csv and scaling.md, and return the latter's text."""
    phases = phase_names(points)
    with (folder / "scaling.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*COLUMNS, "oversubscribed", *(f"share of {name}" for name in phases)])
        for point in points:
            shares = (point.shares.get(name, 0) for name in phases)
            writer.writerow([*(point.values[key] for key in COLUMNS), int(point.oversubscribed), *shares])

    def cell(point: Point, key: str) -> str:
        value = point.values[key]
        return point.label if key == "ranks" else "–" if value is None else format(value, COLUMNS[key][1])

    overview = runs.markdown(
        [heading for heading, _ in COLUMNS.values()], [[cell(point, key) for key in COLUMNS] for point in points]
    )
    by_phase = runs.markdown(
        ["share of a step, by ranks", *(point.label for point in points)],
        [[name, *(f"{point.shares.get(name, 0):.1%}" for point in points)] for name in phases],
    )
    text = f"# {title}\n\n{overview}\n\n{NOTES}\n\n{by_phase}\n"
    (folder / "scaling.md").write_text(text, encoding="utf-8")
    return text


def plot(path: Path, title: str, points: list[Point]) -> None:
    """Draw the sweep on one sheet. Oversubscribed runs are hollow and joined by no line."""
    from matplotlib import colormaps
    from matplotlib.figure import Figure

    figure = Figure(figsize=(14, 8), layout="constrained")
    starred = any(point.oversubscribed for point in points)
    figure.suptitle(title.replace("$", r"\$") + ("\n* and hollow marks: more ranks than cores" if starred else ""))
    time, efficiency, iterations, memory, balance, shares = figure.subplots(2, 3).flat
    ranks, labels = [point.values["ranks"] for point in points], [point.label for point in points]
    fair = [point.values for point in points if not point.oversubscribed]
    crowded = [point.values for point in points if point.oversubscribed]

    panels = [
        (time, "Seconds a step", {"seconds_per_step": "measured"}),
        (efficiency, "Efficiency", {"efficiency": "of a step", "iteration_efficiency": "of an iteration"}),
        (iterations, "Iterations a step", {"iterations": ""}),
        (memory, "Peak memory of a rank, MiB", {"mebibytes_per_rank": ""}),
        (balance, "Largest rank over the mean", {f"{n}_max_over_mean": n for n in ("cells", "unknowns", "memory")}),
    ]
    if fair:
        speed = fair[0]["seconds_per_step"] * fair[0]["ranks"] / fair[0]["unknowns"]
        ideal = [speed * row["unknowns"] / row["ranks"] for row in fair]
        time.plot([row["ranks"] for row in fair], ideal, "--", color="grey", label="ideal")
    for axes, heading, curves in panels:
        for index, (key, label) in enumerate(curves.items()):
            for rows, style in ((fair, {"label": label}), (crowded, {"linestyle": "", "markerfacecolor": "none"})):
                known = [row for row in rows if row[key] is not None]
                x, y = [row["ranks"] for row in known], [row[key] for row in known]
                axes.plot(x, y, marker="os^"[index], color=f"C{index}", **style)
        axes.set_xscale("log", base=2)
        axes.set_xticks(ranks, labels)
        axes.set(title=heading, xlabel="ranks", xlim=(ranks[0] / 1.2, ranks[-1] * 1.2))
        axes.grid(alpha=0.3)
    for axes in (time, efficiency, balance):
        axes.legend()
    seconds = [point.values["seconds_per_step"] for point in points]
    is_wide = max(seconds) > 10 * min(seconds)
    if is_wide:
        time.set_yscale("log")
    for axes in (efficiency, iterations, memory, *([] if is_wide else [time])):
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])

    bottoms = [0.0] * len(points)
    for index, name in enumerate(phase_names(points)):
        heights = [100 * point.shares.get(name, 0) for point in points]
        shares.bar(labels, heights, bottom=bottoms, label=name, color=colormaps["Paired"](index))
        bottoms = [bottom + height for bottom, height in zip(bottoms, heights, strict=True)]
    shares.set(title="Share of a step, %", xlabel="ranks", ylim=(0, 100))
    handles, names = shares.get_legend_handles_labels()
    shares.legend(handles[::-1], names[::-1], loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small")
    figure.savefig(path, dpi=110)


def report(folder: Path) -> None:
    """Make the tables and plots of the runs that a sweep has finished."""
    try:
        sweep = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        title = f"{sweep['kind'].capitalize()} scaling of {sweep['case']} on {sweep['cores']} cores"
        points: list[Point] = []
        for name in sweep["runs"]:
            points.append(measure(runs.summary(folder / name), sweep["cores"], points[0] if points else None))
    except (ValueError, KeyError, TypeError) as error:
        raise SystemExit(f"error: the sweep in {folder} is damaged ({error!r}): run it again") from error
    print(write_tables(folder, title, points))
    try:
        plot(folder / "scaling.png", title, points)
    except ImportError:
        print(
            f"warning: no plots without matplotlib. Install it, and run `scaling.py table` on {folder}", file=sys.stderr
        )
    print(f"The results are in {folder}")


def sweep(options: argparse.Namespace) -> None:
    """Run the sweep. If a run fails, those before it are still reported."""
    folder: Path = options.output
    if (folder / MANIFEST).exists() and not options.overwrite:
        raise SystemExit(f"error: {folder} already holds a sweep. Give --overwrite, or choose another --output")
    if options.kind == "weak" and options.case != "cavity" and not options.cells:
        raise SystemExit("error: a weak sweep replaces the case's mesh by a growing box. Give its bricks as --cells")
    cores = options.cores or runs.cores()
    counts = sorted(set(options.ranks or [cores, *(2**power for power in range(cores.bit_length()))]))
    cells = options.cells or ([16, 16, 16] if options.kind == "weak" else None)
    sets = [f"time.step={options.step}", f"time.end={options.steps * options.step}"]
    sets += ["output.every=0", "checkpoint.every=0"]
    finished: list[str] = []
    try:
        for ranks in counts:
            mesh = []
            if cells:
                growth = (ranks / counts[0]) ** (1 / len(cells)) if options.kind == "weak" else 1
                mesh = [f"mesh.cells={[round(count * growth) for count in cells]}"]
            print(f"Running on {ranks} of {cores} cores", *mesh, flush=True)
            name = f"ranks-{ranks}"
            runs.run(options.case, folder / name, ranks=ranks, sets=[*sets, *mesh, *options.set])
            finished.append(name)
            manifest = {"kind": options.kind, "case": options.case, "cores": cores, "runs": finished}
            (folder / MANIFEST).write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")
    finally:
        if finished:
            report(folder)


def main() -> None:
    """Read the command line, and do as it says."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(dest="kind", required=True)
    for kind, purpose, cells in (
        ("strong", "one mesh on more and more ranks", "the box's bricks (default: the case's mesh)"),
        ("weak", "a box that grows with the ranks", "the box's bricks on the fewest ranks (for the cavity, 16,16,16)"),
    ):
        add = commands.add_parser(kind, help=purpose).add_argument
        add("--case", default="cavity", help="a case file or a built-in case (default: cavity)")
        add("--ranks", type=runs.counts, metavar="N,...", help="default: powers of two, up to the cores")
        add("--cells", type=runs.counts, metavar="NX,NY[,NZ]", help=cells)
        add("--steps", type=runs.count, default=10, help="time steps of a run; the first is not timed (default: 10)")
        add("--step", type=runs.positive, default=0.01, help="their size (default: 0.01)")
        add("--set", action="append", default=[], metavar="KEY=VALUE", help="change a key of the case")
        add("--cores", type=runs.count, help="those that the launcher has (default: this machine's, or the job's)")
        add("--output", type=Path, default=Path("results", kind), help="default: %(default)s")
        add("--overwrite", action="store_true", help="replace a sweep in that folder")
    commands.add_parser("table", help="remake a sweep's tables and plots").add_argument("folder", type=Path)
    options = parser.parse_args()
    try:
        if options.kind == "table":
            report(options.folder)
        else:
            sweep(options)
    except OSError as error:
        raise SystemExit(f"error: {error}") from error


if __name__ == "__main__":
    main()
