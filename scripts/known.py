"""Draw runs of the problems in tests/data/known, and hold each verdict against the true error."""

import math
import random
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import runs

PROBLEMS = sorted((runs.ROOT / "tests/data/known").glob("*.toml"))
SCHEMES = ("gao-qiu", "crank-nicolson", "bdf2", "backward-euler")
# The problems whose solution does not change, and so have a steady state to find.
STEADY = ("hartmann", "kovasznay")
# A result is wrong from this error on, and an alarm is false below the other.
WRONG = 0.05
HARMLESS = 0.01


@dataclass(frozen=True)
class Draw:
    """One run."""

    problem: Path
    sets: tuple[str, ...]


@dataclass(frozen=True)
class Outcome:
    """The largest error of u and B, each relative to its field; and whether the run objected to its result."""

    error: float
    objects: bool
    has_failed: bool = False

    def kind(self) -> str:
        """Name the column that it is counted in."""
        if self.has_failed:
            return "Fails with a message"
        if self.error > WRONG:
            return "Wrong, and says so" if self.objects else "Wrong in silence"
        if not self.objects:
            return "Right"
        return "Alarm at 1 to 5%" if self.error > HARMLESS else "False alarm"


KINDS = ("Right", "Wrong, and says so", "Fails with a message", "Alarm at 1 to 5%", "False alarm", "Wrong in silence")


def draw(seed: int) -> Draw:
    """Choose a problem, its constants, its mesh and its scheme."""
    source = random.Random(seed)
    problem = PROBLEMS[seed % len(PROBLEMS)]
    sets = [f"constants.{name}={source.random():.3f}" for name in "abcd"]
    sets.append(f"mesh.refine={source.choice((0, 1, 2, 2))}")
    sets.append(f"time.scheme={source.choice(SCHEMES + ('steady',) * (problem.stem in STEADY))}")
    sets.append(f"time.implicit={source.choice(('true', 'false'))}")
    if source.random() < 0.2:
        sets.append("time.adaptive=true")
    return Draw(problem, tuple(sets))


def relative_error(folder: Path, field: str, energy: str) -> float:
    """Give a field's last error, over its norm."""
    row = runs.table(folder / "diagnostics.csv")[-1]
    if not row.get(f"error_{field}_l2"):
        return 0.0
    return float(row[f"error_{field}_l2"]) / max(math.sqrt(2 * float(row[energy])), math.ulp(0))


def outcome(run: Draw) -> Outcome:
    """Run it on one rank. A failure must have exit status 1 and one message."""
    with tempfile.TemporaryDirectory() as name:
        changes = [f"--set={change}" for change in ("output.every=0", *run.sets)]
        words = [str(runs.binary()), "run", str(run.problem), f"--output={name}", "--quiet", *changes]
        result = subprocess.run(words, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", check=False)
        if result.returncode == 1 and result.stderr.count("error: ") == 1:
            return Outcome(math.nan, objects=True, has_failed=True)
        if result.returncode != 0:
            raise SystemExit(f"{' '.join(words)} ended with status {result.returncode}:\n{result.stderr}")
        folder = Path(name)
        error = max(relative_error(folder, "u", "kinetic_energy"), relative_error(folder, "B", "magnetic_energy"))
        return Outcome(error, objects=any(text != "ok" for text in runs.summary(folder)["checks"].values()))
