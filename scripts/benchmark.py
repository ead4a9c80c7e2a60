#!/usr/bin/env python3
"""Measure speed and memory, beside DOLFINx and LMhdX where they are the yardstick. Nothing else should be running.

Each part prints its table of docs/performance.md. A peer's part installs it if it is missing.
"""

import argparse
import csv
import json
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import ducts
import lockstep
import runs
from irregular_mesh import irregular_cube
from verify import cavity_misfit

Summary = dict[str, Any]
RESULTS = Path("results/benchmark")
RELEASE = "b2940c8"


def cavity(m: int, steps: int = 20, ranks: int = 2, more: Sequence[str] = (), program: Path | None = None) -> Summary:
    """Run the cavity at default settings, without snapshots."""
    sets = [f"mesh.cells=[{m},{m},{m}]", f"time.end={steps / 100}", "output.every=0", *more]
    return runs.run("cavity", RESULTS / "cavity", ranks=ranks, sets=sets, program=program)


def manufactured(m: int, program: Path | None = None) -> Summary:
    """Run the manufactured case with its own time step, without snapshots."""
    sets = [f"mesh.cells=[{m},{m},{m}]", "output.every=0"]
    return runs.run("manufactured", RESULTS / "manufactured", sets=sets, program=program)


def peer(m: int, steps: int) -> Summary:
    """Run the peer on 2 ranks."""
    words = [*runs.launcher(2), "/usr/bin/python3", str(runs.ROOT / "benches/peer_dolfinx.py"), str(m), str(steps)]
    output = subprocess.run(words, check=True, stdout=subprocess.PIPE, stdin=subprocess.DEVNULL, text=True).stdout
    found: Summary = json.loads(output.splitlines()[-1])
    return {**found, "peak_memory_bytes": found["peak_memory_gib"] * runs.GIB, "mean_iterations": found["iterations"]}


def median(summaries: Sequence[Summary], key: str) -> float:
    """Give the median of one figure."""
    return float(statistics.median(summary[key] for summary in summaries))


def figures(summaries: Sequence[Summary]) -> list[str]:
    """Give the medians of seconds a step, iterations, set-up seconds and GiB."""
    seconds, memory = median(summaries, "seconds_per_step"), median(summaries, "peak_memory_bytes") / runs.GIB
    iterations, setup = median(summaries, "mean_iterations"), median(summaries, "setup_seconds")
    return [f"{seconds:.3g}", f"{iterations:.1f}", f"{setup:.1f}", f"{memory:.2f}"]


def with_range(ratios: Sequence[float]) -> str:
    """Give the median of some ratios, and their range."""
    return f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


FIGURES = ["s/step", "Iterations", "Set-up, s", "Memory, GiB"]


def phase(summary: Summary, name: str) -> float:
    """Give the slowest rank's seconds for one call of a phase."""
    found = next(entry for entry in summary["phases"] if entry["name"] == name)
    return float(found["max"] / found["calls"])


def against_peer(repeats: int) -> None:
    """Run the peer and alfven in turn, and check every timed run against its reference."""
    subprocess.run([runs.ROOT / "scripts/setup.sh", "benchmark"], check=True)
    peer(2, 1)  # Its forms are compiled once, and that does not count against it.
    rows, per_unknown = [], []
    for m in (16, 32):
        theirs, ours = [], []
        for _ in range(repeats):
            theirs.append(peer(m, 20))
            ours.append(cavity(m))
            cavity_misfit(RESULTS / "cavity", m)
            print(f"M = {m}: {figures(theirs[-1:])} and {figures(ours[-1:])}", flush=True)
        gain = median(theirs, "seconds_per_step") / median(ours, "seconds_per_step")
        rows += [[m, "DOLFINx", *figures(theirs), ""], [m, "alfven", *figures(ours), f"{gain:.1f}"]]
        per_unknown.append(median(ours, "seconds_per_step") / sum(ours[0]["dofs"].values()))
    print(runs.markdown(["M", "Code", *FIGURES, "Speed over the peer's"], rows))
    print(f"\nTime per step and unknown, M = 32 over M = 16: {per_unknown[1] / per_unknown[0]:.2f}\n")
    shares = [[name, f"{share:.0%}"] for name, share in runs.step_shares(ours[-1]).items()]
    print(runs.markdown(["Part of a step at M = 32", "Share"], shares))


def build_release() -> Path:
    """Build the first release from the repository's history, and give its program."""
    folder = runs.ROOT / "target" / RELEASE
    if not (folder / "Cargo.toml").exists():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(["git", "archive", RELEASE], cwd=runs.ROOT, check=True, stdout=subprocess.PIPE)
        subprocess.run(["tar", "-x"], cwd=folder, check=True, input=archive.stdout)
    subprocess.run(
        ["cargo", "build", "--quiet", "--release", "--locked", "--target-dir=target"], cwd=folder, check=True
    )
    return folder / "target/release/alfven"


def against_release(repeats: int) -> None:
    """Run the first release and this one in turn, and check every timed run of the cavity against its reference."""

    def checked_cavity(m: int, program: Path | None) -> Summary:
        found = cavity(m, program=program)
        cavity_misfit(RESULTS / "cavity", m)
        return found

    release = build_release()
    rows = []
    for name, run, m in (
        ("cavity", checked_cavity, 16),
        ("cavity", checked_cavity, 32),
        ("manufactured", manufactured, 16),
    ):
        pairs = [(run(m, release), run(m, None)) for _ in range(repeats)]
        gain = with_range([old["seconds_per_step"] / new["seconds_per_step"] for old, new in pairs])
        rows.append([name, m, RELEASE, *figures([old for old, _ in pairs]), ""])
        rows.append([name, m, "now", *figures([new for _, new in pairs]), gain])
    print(runs.markdown(["Case", "M", "Code", *FIGURES, "Speed over the release's"], rows))


def many_ranks(_: int) -> None:
    """Count the iterations on 2 ranks and on 64, and project the efficiency from those runs."""
    summaries = []
    for ranks in (2, 64):
        print(f"{ranks} ranks: {cavity(32, ranks=ranks)['mean_iterations']:.2f} iterations a step", flush=True)
        cavity_misfit(RESULTS / "cavity", 32)
        summaries.append(shutil.copy(RESULTS / "cavity/summary.json", RESULTS / f"ranks-{ranks}.json"))
    subprocess.run([sys.executable, runs.ROOT / "scripts/projection.py", *summaries], check=True)


def limits(repeats: int) -> None:
    """Measure the second rank's gain, an irregular mesh's loss, and the distance to the machine's peak."""
    mesh = RESULTS / "irregular.msh"
    RESULTS.mkdir(parents=True, exist_ok=True)
    mesh.write_text(irregular_cube(32), encoding="ascii")
    one, two, irregular = [], [], []
    for _ in range(repeats):
        one.append(cavity(32, ranks=1))
        two.append(cavity(32))
        irregular.append(cavity(32, steps=4, more=[f"mesh.file={json.dumps(str(mesh))}"]))
    print(f"Speed-up from 1 to 2 ranks: {median(one, 'seconds_per_step') / median(two, 'seconds_per_step'):.2f}")
    box, shuffled = (statistics.median(phase(run, "operator") for run in found) for found in (two, irregular))
    print(f"Operator pass: {box * 1e3:.1f} ms; on the irregular mesh {shuffled / box:.2f} times that")

    words = ["cargo", "bench", "--quiet", "--locked", "--bench", "kernel"]
    output = subprocess.run(words, cwd=runs.ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout
    kernels = list(csv.DictReader(output.splitlines()))
    print(runs.markdown(list(kernels[0]), [list(row.values()) for row in kernels]))
    peak, rate = float(kernels[0]["peak_gflops"]), int(kernels[0]["flops_per_cell"]) * two[0]["cells"] / box / 2e9
    print(f"Share of the peak: kernel {float(kernels[0]['gflops']) / peak:.0%}, whole pass {rate / peak:.0%}")


def large(_: int) -> None:
    """Take five steps on finer meshes, and time the output."""
    rows = []
    for m in (48, 80):
        found = cavity(m, steps=5)
        forecast = f"{found['estimated_memory_bytes'] / runs.GIB:.2f}"
        rows.append([m, f"{sum(found['dofs'].values()):,}", *figures([found]), forecast])
    print(runs.markdown(["M", "Unknowns", *FIGURES, "Forecast, GiB"], rows))
    found = cavity(32, steps=4, more=["output.every=1"])
    print(f"At M = 32: a snapshot {phase(found, 'snapshots'):.2f} s, a checkpoint {phase(found, 'checkpoints'):.2f} s")


def diffusive(repeats: int) -> None:
    """Time the manufactured case, whose steps diffusion dominates."""
    rows = []
    for m in (8, 16):
        found = [manufactured(m) for _ in range(repeats)]
        each = 1e6 * median(found, "seconds_per_step") / sum(found[0]["dofs"].values())
        rows.append([m, *figures(found), f"{each:.2f}"])
    print(runs.markdown(["M", *FIGURES, "µs per step and unknown"], rows))
    print(", ".join(f"{name} {share:.0%}" for name, share in runs.step_shares(found[-1]).items()))


def heat(repeats: int) -> None:
    """Time the cavity with a temperature, in lockstep with the plain one."""
    walls = ["boundary.1={on=xmin, temperature=1}", "boundary.2={on=xmax, temperature=0}", "initial.T=1 - x"]
    kinds = {
        "None": [],
        "Passive": ["heat.diffusivity=0.01", *walls],
        "Buoyant": ["heat={diffusivity=0.01, buoyancy=[0,0,0.1]}", *walls],
    }
    # The last step has more checks than any other, so it is not timed.
    sets = ["mesh.cells=[24,24,24]", "time.end=0.21", "output.every=0"]
    folders = [RESULTS / f"heat-{name.lower()}" for name in kinds]
    commands = [
        (runs.command("cavity", folder, ranks=2, sets=[*sets, *more], flags=[]), folder)
        for folder, more in zip(folders, kinds.values(), strict=True)
    ]
    turns = [lockstep.seconds_per_step(commands, 20) for _ in range(repeats)]
    rows = []
    for index, (name, folder) in enumerate(zip(kinds, folders, strict=True)):
        _, iterations, _, memory = figures([runs.summary(folder)])
        seconds = statistics.median(turn[index] for turn in turns)
        rows.append([name, f"{seconds:.3g}", iterations, memory, with_range([turn[index] / turn[0] for turn in turns])])
    print(runs.markdown(["Temperature", "s/step", "Iterations", "Memory, GiB", "Time over the plain step's"], rows))


def sweep(repeats: int) -> None:
    """Time a sweep of ten points, in turn with ten cold starts."""
    values = ",".join(f"{rayleigh}e5" for rayleigh in range(1, 11))
    words = [*runs.launcher(2), str(runs.binary()), "sweep", "heated-cavity", f"--vary=constants.Ra={values}"]

    def seconds(*flags: str) -> float:
        start = time.perf_counter()
        runs.execute([*words, f"--output={RESULTS / 'sweep'}", "--overwrite", *flags], "the sweep")
        return time.perf_counter() - start

    pairs = sorted(((seconds(), seconds("--cold")) for _ in range(repeats)), key=lambda pair: pair[0] / pair[1])
    warm, cold = pairs[repeats // 2]
    print(f"The sweep takes {warm:.1f} s, and the cold starts {cold:.1f} s: a share of {warm / cold:.2f}")


PARTS: dict[str, Callable[[int], None]] = {
    "peer": against_peer,
    "release": against_release,
    "limits": limits,
    "ranks": many_ranks,
    "large": large,
    "diffusive": diffusive,
    "heat": heat,
    "sweep": sweep,
    "duct-peer": ducts.against_peer,
    "duct-sizes": ducts.sizes,
    "duct-ranks": ducts.ranks,
}


def main() -> None:
    """Do the parts that are asked for."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=runs.count, default=3, help="runs to take each median of")
    arguments = runs.parse_parts(parser, PARTS)
    for name in arguments.parts:
        print(f"\n## {name} ({time.strftime('%H:%M')})\n", flush=True)
        PARTS[name](arguments.repeats)


if __name__ == "__main__":
    main()
