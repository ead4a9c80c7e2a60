#!/usr/bin/env python3
"""Check the mesh reader against a folder of meshes and its SOURCES.tsv.

A file with no volume cells must be refused. Any other must take a time step on 3 ranks or be called too
coarse, and have the listed volume. That counts only the simplices, so a mesh with other cells must exceed
it. The table's columns are `file`, `what is special`, `elements` and one whose name begins with
`simplex measure`.

ALFVEN names the program (default target/release/alfven), MPIEXEC the launcher (default mpirun).
"""

import argparse
import csv
import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

import runs

RANKS = 3
BAD_INPUT = 2
VOLUME_TOLERANCE = 1e-7
TIMEOUT_SECONDS = 600
# By dimension: how the column `elements` names the cells that are cut into simplices.
CUT_SHAPES = {2: ("quad",), 3: ("hex", "prism", "pyr")}

CASE = """\
[mesh]
file = {file}

[physics]
Re = 1.0
Rm = 1.0
Sc = 1.0

[time]
step = 0.01
end = 0.01

[initial]
B = {field}

[source]
f = {force}

[[boundary]]
on = ["all"]
velocity = "no-slip"
"""


class CheckError(Exception):
    """A mesh was not treated as the table says."""


def execute(command: list[str]) -> subprocess.CompletedProcess[str]:
    """Run a command, and keep what it prints."""
    return subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        timeout=TIMEOUT_SECONDS,
        check=False,
    )


def expect_status(result: subprocess.CompletedProcess[str], status: int) -> None:
    """Fail with the program's own words unless it ended with this status."""
    if result.returncode != status:
        raise CheckError(f"exit status {result.returncode}, not {status}: {result.stderr.strip()}")


def take_step(mesh: Path, dim: int) -> str:
    """Stir the fluid for one step, and say how that went."""
    with tempfile.TemporaryDirectory() as folder:
        case, output = Path(folder, "case.toml"), Path(folder, "results")
        text = CASE.format(
            file=json.dumps(str(mesh), ensure_ascii=False),
            field=json.dumps([1, 0, 0][:dim]),
            force=json.dumps(["-y", "x", "x*y"][:dim]),
        )
        case.write_text(text, encoding="utf-8")
        result = execute(runs.command(str(case), output, ranks=RANKS, sets=(), flags=()))
        if result.returncode == BAD_INPUT and "too coarse" in result.stderr:
            return "too coarse for a step"
        expect_status(result, 0)
        last = runs.table(output / "diagnostics.csv")[-1]
    energy = float(last["kinetic_energy"])
    if int(last["step"]) != 1 or not 0 < energy < math.inf:
        raise CheckError(f"step {last['step']} ended with the kinetic energy {energy}")
    return f"one step on {RANKS} ranks"


def check(folder: Path, row: dict[str, str]) -> str:
    """Check one row of the table, and say what was seen."""
    mesh = (folder / row["file"]).resolve(strict=True)
    result = execute([str(runs.binary()), "mesh", str(mesh), "--json"])
    if "no volume cells" in row["what is special"]:
        expect_status(result, BAD_INPUT)
        if mesh.name not in result.stderr:
            raise CheckError(f"the refusal does not name the file: {result.stderr.strip()}")
        return "refused"
    expect_status(result, 0)
    facts = json.loads(result.stdout)
    listed = next(float(value or 0) for column, value in row.items() if column.startswith("simplex measure"))
    volume = facts["volume"]
    if any(shape in row.get("elements", "") for shape in CUT_SHAPES[facts["dimension"]]):
        if volume <= listed * (1 + VOLUME_TOLERANCE):
            raise CheckError(f"the volume is {volume}, but the simplices alone have {listed}")
    elif not math.isclose(volume, listed, rel_tol=VOLUME_TOLERANCE):
        raise CheckError(f"the volume is {volume}, not {listed}")
    return f"volume {volume:.10g}, {take_step(mesh, facts['dimension'])}"


def main() -> int:
    """Check every row, and return the exit status."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, help="holds the meshes and SOURCES.tsv")
    folder: Path = parser.parse_args().folder
    try:
        with (folder / "SOURCES.tsv").open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
    except OSError as error:
        parser.error(str(error))
    if not rows:
        parser.error("SOURCES.tsv lists no meshes")
    failures = 0
    for row in rows:
        try:
            print(f"ok    {row['file']}: {check(folder, row)}", flush=True)
        except (CheckError, OSError, ValueError, subprocess.TimeoutExpired) as error:
            failures += 1
            print(f"FAIL  {row['file']}: {error}", flush=True)
    print(f"{len(rows) - failures} of {len(rows)} meshes pass")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
