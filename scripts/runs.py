"""Start the solver and read its results: what the scripts of this folder share.

ALFVEN names the program (default target/release/alfven), MPIEXEC the launcher (default mpirun).
"""

import argparse
import csv
import json
import math
import os
import shlex
import shutil
import subprocess
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
GIB = 2**30


def binary() -> Path:
    """Find the program."""
    name = os.environ.get("ALFVEN") or str(ROOT / "target/release/alfven")
    found = shutil.which(name)
    if found is None:
        raise SystemExit(f"error: there is no program {name}: run `cargo build --release`, or set ALFVEN")
    return Path(found).absolute()


def cores() -> int:
    """Count the cores that a run may use; a core's hardware threads count once, as for mpirun."""
    if "SLURM_JOB_ID" in os.environ and "SLURM_NTASKS" in os.environ:
        return int(os.environ["SLURM_NTASKS"])
    if not hasattr(os, "sched_getaffinity"):
        return os.cpu_count() or 1
    threads = os.sched_getaffinity(0)
    siblings = "/sys/devices/system/cpu/cpu{}/topology/thread_siblings_list"
    try:
        return len({Path(siblings.format(thread)).read_text(encoding="ascii") for thread in threads})
    except OSError:
        return len(threads)


def launcher(ranks: int) -> list[str]:
    """Give the words that start a program on so many ranks, even more than there are cores."""
    words = shlex.split(os.environ.get("MPIEXEC") or "mpirun")
    if shutil.which(words[0]) is None:
        raise SystemExit(f"error: there is no launcher {words[0]}: install MPI, or set MPIEXEC")
    # Open MPI's settings go in as variables, which other launchers ignore.
    settings = []
    if ranks > cores():
        settings += [
            "OMPI_MCA_rmaps_base_oversubscribe=1",
            "PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe",
            "OMPI_MCA_mpi_yield_when_idle=1",
        ]
    if os.geteuid() == 0:
        settings += ["OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1"]
    return ["env", *settings, *words, "-n", str(ranks)]


def command(
    case: str, folder: Path, *, ranks: int, sets: Sequence[str], flags: Sequence[str], program: Path | None = None
) -> list[str]:
    """Give the words of a quiet run. The flags come last, so they may end in `--` and PETSc's options."""
    changes = [f"--set={change}" for change in sets]
    return [*launcher(ranks), str(program or binary()), "run", case, f"--output={folder}", "--quiet", *changes, *flags]


def run(
    case: str,
    folder: Path,
    *,
    ranks: int = 2,
    sets: Sequence[str] = (),
    flags: Sequence[str] = ("--overwrite",),
    env: Mapping[str, str] | None = None,
    program: Path | None = None,
) -> dict[str, Any]:
    """Run a case and return its summary, or exit with the solver's message. `env` adds variables."""
    words = command(case, folder, ranks=ranks, sets=sets, flags=flags, program=program)
    execute(words, f"the run of {case} into {folder}", env)
    return summary(folder)


def execute(words: Sequence[str], what: str, env: Mapping[str, str] | None = None) -> str:
    """Return what a command prints, or exit with its message."""
    result = subprocess.run(
        words,
        env={**os.environ, **(env or {})},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        check=False,
    )
    if result.returncode != 0:
        message = result.stderr.strip() or result.stdout.strip()
        raise SystemExit(f"{what} ended with status {result.returncode}:\n{message}")
    return result.stdout


def summary(folder: Path) -> dict[str, Any]:
    """Read a run's summary.json, given the file or its folder."""
    path = folder / "summary.json" if folder.is_dir() else folder
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise SystemExit(f"error: cannot read the summary {path}: {error}") from error
    if not isinstance(content, dict) or "ranks" not in content:
        raise SystemExit(f"error: {path} is not the summary of a run")
    return content


def table(path: Path) -> list[dict[str, str]]:
    """Read the rows of a CSV file with a header."""
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def column(folder: Path, name: str) -> list[float]:
    """Read a column of a run's diagnostics.csv; an empty cell is not a number."""
    return [float(row[name] or "nan") for row in table(folder / "diagnostics.csv")]


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Lay out a Markdown table, without a final line end."""
    cells = [[str(cell).replace("|", r"\|") for cell in row] for row in (header, *rows)]
    widths = [max(3, *map(len, entries)) for entries in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells)


def step_shares(summary: Mapping[str, Any]) -> dict[str, float]:
    """Give each phase's share of the time steps, as a mean over the ranks."""
    shares, whole = {}, None
    for phase in summary["phases"]:
        if phase["depth"] == 0:
            whole = phase
        elif whole and whole["name"] == "steps":
            shares[phase["name"]] = phase["mean"] / whole["mean"]
    return {**shares, "other": max(0.0, 1 - sum(shares.values()))}


def parse_parts(parser: argparse.ArgumentParser, names: Collection[str]) -> argparse.Namespace:
    """Parse the command line, whose plain words choose `parts` among the names. None means all."""
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(names)} (default: all)")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(names):
        parser.error(f"there is no part {unknown.pop()}")
    arguments.parts = arguments.parts or list(names)
    return arguments


def count(text: str) -> int:
    """Read an option that is a whole number above 0."""
    if not text.strip().isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def counts(text: str) -> list[int]:
    """Read an option that is a list of such numbers, with commas."""
    return [count(part) for part in text.split(",")]


def positive(text: str) -> float:
    """Read an option that is a finite number above 0."""
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")
    return float(text)
