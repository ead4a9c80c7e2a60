"""What the parts of verify.py share: a run into one folder, and a value held against another."""

from pathlib import Path
from typing import Any

import runs

RESULTS = Path("results/verify")
FOLDER = RESULTS / "run"


def run(case: str, *sets: str, ranks: int = 2, folder: Path = FOLDER) -> dict[str, Any]:
    """Run without snapshots."""
    return runs.run(case, folder, ranks=ranks, sets=["output.every=0", *sets])


def cube(m: int) -> str:
    """Give the setting for m bricks a side."""
    return f"mesh.cells=[{m},{m},{m}]"


def last(name: str) -> float:
    """Give a column's last value in the latest run."""
    return runs.column(FOLDER, name)[-1]


def require(holds: bool, what: str) -> None:
    """Fail unless it holds."""
    if not holds:
        raise SystemExit(f"FAILED: {what}")


def beside(found: float, expected: float, limit: float) -> str:
    """Show a value with its distance from the expected one, which must be within the limit."""
    require(abs(found / expected - 1) <= limit, f"{found:e} is not within {limit} of {expected:e}")
    return f"{found:.4e} ({found / expected - 1:+.2%})"


def measured(table: str, name: str, column: str) -> float:
    """Give a measurement's last value in the latest run."""
    return float([row for row in runs.table(FOLDER / f"{table}.csv") if row["name"] == name][-1][column])


def case_file(path: str) -> str:
    """Give the whole path of a case in the repository."""
    return str(runs.ROOT / f"{path}.toml")


def show(rows: list[list[object]]) -> None:
    """Print cases with their outside values and ours."""
    print(runs.markdown(["Case", "Outside value", "alfven"], rows), flush=True)


def row(case: str, found: float, expected: float, limit: float) -> list[object]:
    """Give a row for `show`."""
    return [case, f"{expected:.7g}", beside(found, expected, limit)]
