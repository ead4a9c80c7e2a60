#!/usr/bin/python3
"""Run the paper's cavity in full, and make the figure and the tables of docs/cavity.md.

Every run restarts from its checkpoint, so the script can be stopped and started again.
"""

import argparse
import csv
import itertools
import json
import math
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

import h5py
import matplotlib.pyplot as plt
import numpy as np

import runs

LID = '["max(0, 1 + (z - 1)/alpha)^2", 0, 0]'
# The side walls come after the lid, so its edge nodes rest. The interpolant is then not solenoidal.
WATERTIGHT = (
    f"boundary=[{{on=zmax, velocity={LID}}}, {{on=[xmin, xmax, ymin, ymax], velocity=no-slip}}]",
    "initial.project=true",
)
CENTRELINES = (
    "line=[{name=vertical, from=[0.5, 0.5, 0], to=[0.5, 0.5, 1], points=33},"
    " {name=horizontal, from=[0, 0.5, 0.5], to=[1, 0.5, 0.5], points=33}]"
)
CORNERS = "probe=[" + ", ".join(f"{{at={json.dumps(at)}}}" for at in itertools.product((0, 1), repeat=3)) + "]"
LONG = "time.end=10"
RUNS: dict[str, tuple[int, tuple[str, ...]]] = {
    "M16": (16, (LONG,)),
    "M32": (32, (LONG,)),
    "M48": (48, ()),
    "M16-half-step": (16, ("time.step=0.005", LONG)),
    "M32-half-step": (32, ("time.step=0.005", LONG)),
    "M16-watertight": (16, (*WATERTIGHT, LONG)),
    "M32-watertight": (32, WATERTIGHT),
    "M16-weak-induction": (16, ("physics.induction=0.05", LONG)),
}
ENERGIES = ("kinetic_energy", "magnetic_energy")
PROFILES = ("u_x", "u_z", "B_x", "B_z")
# Each run with the one that it is compared with.
COMPARISONS = (
    ("M16", "M32"),
    ("M32", "M48"),
    ("M32", "M32-half-step"),
    ("M16", "M16-watertight"),
    ("M32", "M32-watertight"),
)

Rows = dict[tuple[str, ...], dict[str, str]]


def energies(folder: Path) -> Rows:
    """Give the diagnostics at every tenth of a time unit."""
    rows = runs.table(folder / "diagnostics.csv")
    return {(row["time"],): row for row in rows if round(float(row["time"]) * 1000) % 100 == 0}


def profiles(folder: Path) -> Rows:
    """Give the centrelines at t = 4."""
    rows = runs.table(folder / "lines.csv")
    return {(row["name"], f"{float(row['distance']):g}"): row for row in rows if row["time"] == "4"}


def tabulate(path: Path, keys: Sequence[str], columns: Sequence[str], found: dict[str, Rows]) -> None:
    """Write the values of each run, and for each mesh their change from the mesh before it."""
    coarser = {"M32": "M16", "M48": "M32"}
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["run", *keys, *columns, *(f"{name}_uncertainty" for name in columns)])
        for name, rows in found.items():
            for key, row in rows.items():
                other = found.get(coarser.get(name, ""), {}).get(key)
                changes = [f"{abs(float(row[c]) - float(other[c])):.1e}" if other else "" for c in columns]
                writer.writerow([name, *key, *(f"{float(row[c]):.6e}" for c in columns), *changes])


def draw(folder: Path, steps: Iterable[int], path: Path) -> None:
    """Draw streamlines and pressure contours in the plane y = 0.5, where the nodes form a square grid."""
    with h5py.File(folder / "fields/mesh.h5") as mesh:
        points = mesh["points"][:]
    plane = np.flatnonzero(np.isclose(points[:, 1], 0.5))
    side = round(len(plane) ** 0.5)
    grid = plane[np.lexsort((points[plane, 0], points[plane, 2]))].reshape(side, side)
    axis = np.linspace(0, 1, side)
    figure, panels = plt.subplots(2, 2, figsize=(10, 8.2), layout="constrained")
    for (left, right), step in zip(panels, steps, strict=True):
        with h5py.File(folder / f"fields/step-{step:06}.h5") as fields:
            u, p = fields["velocity"][:][grid], fields["pressure"][:][grid]
        speed = left.contourf(axis, axis, np.linalg.norm(u, axis=2), np.linspace(0, 1, 21), extend="max")
        left.streamplot(axis, axis, u[..., 0], u[..., 2], color="white", linewidth=0.6, density=1.5, arrowsize=0.6)
        # The pressure is singular at the lid's edges.
        levels = np.linspace(*np.percentile(p, [2, 98]), 25)
        pressure = right.contourf(axis, axis, p, levels, cmap="cividis", extend="both")
        right.contour(axis, axis, p, levels, colors="black", linewidths=0.3, linestyles="solid")
        for panel, image, title, label in ((left, speed, "Streamlines", "|u|"), (right, pressure, "Pressure", "p")):
            panel.set(
                title=f"{title} at t = {step / 100:g}", xlabel="x", ylabel="z", aspect=1, xlim=(0, 1), ylim=(0, 1)
            )
            figure.colorbar(image, label=label, format="%.2f")
    figure.savefig(path, dpi=90)


def indicator(folder: Path) -> list[str]:
    """Give the last `relative_change`, its parts, its fall in a step, and its range if a corner's pressure were 0."""
    rows = runs.table(folder / "diagnostics.csv")
    last = rows[-1]
    total, of_u, of_p, of_b = (float(last[f"relative_change{part}"]) for part in ("", "_u", "_p", "_B"))
    # The pressure has no mean and the cube has volume 1, so a constant adds its square to a squared norm.
    norm, corners = float(last["pressure_l2"]), [float(row["p"]) for row in runs.table(folder / "probes.csv")[-16:]]
    pinned = [
        of_u + of_b + math.hypot(of_p * norm, new - old) / math.hypot(norm, new)
        for old, new in zip(corners[:8], corners[8:], strict=True)
    ]
    fall = (float(rows[-21]["relative_change"]) - total) / 20
    return [
        f"{total:.3e}",
        *(f"{x:.2e}" for x in (of_u, of_p, of_b)),
        f"{fall:.1e}",
        f"{min(pinned):.2e} to {max(pinned):.2e}",
    ]


def report(results: Path) -> list[str]:
    """Print and write what the finished runs in `results` give, and name those runs."""
    done = [name for name in RUNS if (results / name / "summary.json").exists()]
    done = [name for name in done if runs.summary(results / name)["status"] == "completed"]
    tabled = [name for name in done if name != "M16-weak-induction"]  # That is another problem.
    history = {name: energies(results / name) for name in tabled}
    lines = {name: profiles(results / name) for name in tabled}
    tabulate(results / "energies.csv", ["time"], ENERGIES, history)
    tabulate(results / "centrelines.csv", ["line", "distance"], PROFILES, lines)

    rows = [[name, *(f"{float(history[name][('4',)][c]):.5e}" for c in ENERGIES)] for name in tabled]
    print(runs.markdown(["At t = 4", *ENERGIES], rows), end="\n\n")
    rows = []
    for old, new in (pair for pair in COMPARISONS if set(pair) <= set(done)):
        ratios = [float(history[new][("4",)][c]) / float(history[old][("4",)][c]) for c in ENERGIES]
        changes = [
            max(abs(float(row[c]) - float(lines[old][key][c])) for key, row in lines[new].items()) for c in PROFILES
        ]
        rows.append([f"{old} to {new}", *(f"{ratio - 1:+.2%}" for ratio in ratios), *(f"{x:.1e}" for x in changes)])
    print(runs.markdown(["Change at t = 4", *ENERGIES, *PROFILES], rows))
    rows = [[name, *indicator(results / name)] for name in done if LONG in RUNS[name][1]]
    print("\n" + runs.markdown(["At t = 10", "relative_change", "u", "p", "B", "Fall in a step", "Pinned"], rows))
    if "M32" in done:
        draw(results / "M32", (400, 1000), results / "cavity.png")
    return done


def main() -> None:
    """Do the runs that are asked for, then report."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ranks", type=runs.count, default=runs.cores())
    parser.add_argument("--output", type=Path, default=Path("results/flagship"))
    parser.add_argument("--publish", action="store_true", help="replace the repository's tables and figure")
    arguments = runs.parse_parts(parser, RUNS)
    for name in arguments.parts:
        m, more = RUNS[name]
        sets = (f"mesh.cells=[{m},{m},{m}]", "output.interval=2", "checkpoint.minutes=5", CENTRELINES, CORNERS, *more)
        runs.run("cavity", arguments.output / name, ranks=arguments.ranks, sets=sets, flags=["--restart"])
    done = report(arguments.output)
    if arguments.publish:
        if missing := [name for name in RUNS if name not in done]:
            raise SystemExit(f"error: the published tables hold every run. First do {', '.join(missing)}")
        for name in ("energies.csv", "centrelines.csv"):
            shutil.copy(arguments.output / name, runs.ROOT / "benchmarks/cavity")
        shutil.copy(arguments.output / "cavity.png", runs.ROOT / "docs/images")


if __name__ == "__main__":
    main()
