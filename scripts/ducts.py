"""The ducts in strong fields that the benchmarks and the verification share."""

import json
import re
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import runs

RESULTS = Path("results/ducts")
# LMhdX's pressure drops of the case `fringe`, by Ha.
DROPS = {100: 0.2276, 400: 0.1559, 1600: 0.1289, 10_000: 0.1115}
# A mesh of few unknowns that is within 1% of them.
LEAN = ["mesh.cells=[20,6,10]"]


@dataclass
class Timed:
    """A whole process: its summary and seconds, and the most iterations of a linear solve."""

    summary: dict[str, Any]
    seconds: float
    iterations: int

    def figures(self) -> list[str]:
        """Give the cells under FIGURES."""
        found = self.summary
        memory = [f"{found[key] / runs.GIB:.1f}" for key in ("peak_memory_bytes", "estimated_memory_bytes")]
        unknowns = f"{sum(found['dofs'].values()):,}"
        return [unknowns, found["preconditioner"].split()[0], f"{self.seconds:.1f}", *memory, str(self.iterations)]


FIGURES = ["Unknowns", "Preconditioner", "Seconds", "GiB", "Forecast", "Most iterations"]


def timed(case: str, ha: int, sets: Sequence[str], ranks: int = 2) -> Timed:
    """Run a steady case at default settings."""
    words = runs.command(case, RESULTS, ranks=ranks, sets=[f"constants.Ha={ha}", *sets], flags=["--overwrite"])
    words.remove("--quiet")
    began = time.perf_counter()
    log = runs.execute(words, f"the run of {case}")
    seconds = time.perf_counter() - began
    return Timed(runs.summary(RESULTS), seconds, max(map(int, re.findall(r"after (\d+) iterations", log))))


def even(cells: Sequence[int]) -> list[str]:
    """Give `fringe` bricks of one length on -14 < x < 8."""
    return [f"mesh={{ cells = {list(cells)}, min = [-14, -1, -1], max = [8, 1, 1], stretch = 'auto' }}"]


def drop(ha: int, reynolds: float = 1) -> float:
    """Give the last run's pressure drop, in units of σUB²a."""
    pressures = {row["name"]: float(row["mean_pressure"]) for row in runs.table(RESULTS / "sections.csv")}
    return (pressures["upstream"] - pressures["downstream"]) * reynolds / ha**2


def miss(found: float, ha: int) -> str:
    """Show a drop with its distance from the reference."""
    return f"{found:.4f} ({found / DROPS[ha] - 1:+.1%})"


def against_peer(_: int) -> None:
    """Run LMhdX and alfven in turn. The peer is installed into an environment of its own."""
    python = runs.ROOT / "target/lmhdx/bin/python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", python.parents[1]], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", "lmhdx==1.11.0"], check=True)
    rows = []
    for ha in (400, 1600):
        words = [str(python), str(runs.ROOT / "benches/peer_lmhdx.py"), str(ha)]
        peer = json.loads(runs.execute(words, "LMhdX"))
        rows.append([ha, "LMhdX, second solve", miss(peer["drop"], ha), f"{peer['seconds']:.1f}", ""])
        for name, sets in (("20 × 6 × 10, crowded", LEAN), ("22 × 12 × 10, even", even([22, 12, 10]))):
            seconds = timed("fringe", ha, sets).seconds
            rows.append(
                [ha, f"alfven, {name}", miss(drop(ha), ha), f"{seconds:.1f}", f"{peer['seconds'] / seconds:.1f}"]
            )
    print(runs.markdown(["Ha", "Code", "Drop", "Seconds", "Speed over the peer's"], rows))


def sizes(_: int) -> None:
    """Solve a quarter of a million unknowns and a million, in the duct and in a bend. The bend needs Gmsh."""
    for cells in ([28, 13, 11], [44, 20, 18]):
        rows = [[ha, *timed("fringe", ha, even(cells)).figures(), miss(drop(ha), ha)] for ha in (100, 10_000)]
        print(runs.markdown(["Ha", *FIGURES, "Drop"], rows), flush=True)
    mesh = RESULTS.with_name("bend.msh").absolute()
    for size in ("0.225", "0.139"):
        words = ["gmsh", "-3", str(runs.ROOT / "benches/bend.geo"), "-setnumber", "size", size, "-o", str(mesh)]
        runs.execute(words, "Gmsh")
        case, sets = str(runs.ROOT / "benches/bend.toml"), [f"mesh.file={json.dumps(str(mesh))}"]
        print(
            runs.markdown(["Ha", *FIGURES], [[ha, *timed(case, ha, sets).figures()] for ha in (100, 10_000)]),
            flush=True,
        )


def ranks(_: int) -> None:
    """Count the iterations on 2 ranks and on 16."""
    rows = []
    for name in ("symmetric", "subdomains"):
        sets = [*even([28, 13, 11]), f"solver.preconditioner={name}"]
        rows.append([name, *(timed("fringe", 10_000, sets, count).iterations for count in (2, 16))])
    print(runs.markdown(["Preconditioner", "Most iterations on 2 ranks", "On 16"], rows))
