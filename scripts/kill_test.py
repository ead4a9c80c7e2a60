#!/usr/bin/env python3
"""Kill a run again and again with SIGKILL, restart it each time, and compare it with an unbroken one.

The kills are aimed in turn at set-up, time steps, snapshots and checkpoints, at seeded random moments and
on changing rank counts. The series must be readable after each. It needs Linux and h5py.

ALFVEN names the program, MPIEXEC the launcher.
"""

import argparse
import contextlib
import math
import os
import random
import shutil
import signal
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import runs

try:
    import h5py
except ImportError as error:
    raise SystemExit(
        "error: this Python has no h5py. On Debian, install python3-h5py and use /usr/bin/python3"
    ) from error

AIMS = ("set-up", "step", "snapshot", "checkpoint")
# The temporary files that exist while a snapshot or a checkpoint is written.
PARTIAL_FILES = {"snapshot": "fields/*.partial", "checkpoint": "checkpoint*.partial"}
COLUMNS = ("time", "kinetic_energy", "magnetic_energy", "pressure_l2", "current_l2")
# The preconditioner changes with the rank count, so runs agree only as well as they are solved.
SOLVER_TOLERANCE = 1e-11
TOLERANCE = 1e-6
STEPS_PER_KILL = 4
PATIENCE_SECONDS = 120


def session_members(session: int) -> list[int]:
    """List a session's living processes. A launcher's ranks leave its process group, but not its session."""
    members = []
    for path in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            state, _, _, its_session = (path / "stat").read_bytes().rpartition(b")")[2].split()[:4]
            if int(its_session) == session and state != b"Z":
                members.append(int(path.name))
    return members


class Victim:
    """A run that is about to be killed."""

    def __init__(self, folder: Path, ranks: int, sets: list[str]) -> None:
        self.folder, self.log, self.started = folder, folder.with_suffix(".log"), time.time()
        # A killed Open MPI cannot remove its own files.
        scratch = dict.fromkeys(
            ("TMPDIR", "OMPI_MCA_btl_vader_backing_directory", "OMPI_MCA_btl_sm_backing_directory"), str(folder.parent)
        )
        with self.log.open("wb") as log:
            self.process = subprocess.Popen(
                runs.command("cavity", folder, ranks=ranks, sets=sets, flags=["--restart"]),
                env=os.environ | scratch,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        self.members = [self.process.pid]

    def has_written(self, pattern: str) -> bool:
        """Tell whether a file is this run's, rather than one left by the run before."""
        with contextlib.suppress(FileNotFoundError):
            return any(path.stat().st_mtime > self.started for path in self.folder.glob(pattern))
        return False

    def wait_until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            if self.process.poll() is not None:
                message = self.log.read_text(encoding="utf-8", errors="replace")
                raise SystemExit(f"FAIL  the run ended before its kill, status {self.process.returncode}: {message}")
            if time.time() > self.started + PATIENCE_SECONDS:
                raise SystemExit("FAIL  the restarted run hangs")
            time.sleep(0.0005)

    def wait_for(self, aim: str, chance: random.Random, setup_seconds: float, step_seconds: float) -> None:
        """Return at a random moment of the phase."""
        if aim == "set-up":
            moment = self.started + chance.uniform(0.2, 1.5) * setup_seconds
            self.wait_until(lambda: time.time() > moment or self.has_written("case.toml"))
            return
        self.wait_until(lambda: self.has_written("summary.json"))
        # Looking for the ranks takes longer than a snapshot.
        self.members = session_members(self.process.pid)
        self.wait_until(lambda: self.has_written("checkpoint.h5"))
        if aim == "step":
            time.sleep(chance.uniform(0, step_seconds))
        else:
            self.wait_until(lambda: self.has_written(PARTIAL_FILES[aim]))
            time.sleep(chance.uniform(0, 0.004))

    def kill(self) -> None:
        """Kill the launcher and all ranks, and wait until they are gone."""
        while self.members:
            for member in self.members:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(member, signal.SIGKILL)
            self.members = session_members(self.process.pid)
        self.process.wait()


def read_series(folder: Path) -> list[tuple[float, dict[str, Any]]]:
    """Read every array that solution.xdmf names, as a viewer would, with the times."""
    series = []
    for grid in ElementTree.parse(folder / "solution.xdmf").iterfind(".//Grid[Time]"):
        arrays = {}
        for item in grid.iter("DataItem"):
            name, _, dataset = (item.text or "").partition(":")
            with h5py.File(folder / name, "r") as file:
                arrays[dataset] = file[dataset][...]
            if " ".join(map(str, arrays[dataset].shape)) != item.get("Dimensions"):
                raise SystemExit(f"FAIL  {item.text} has not the shape that solution.xdmf gives")
        series.append((float(grid.findall("Time")[0].attrib["Value"]), arrays))
    return series


def check_series(folder: Path, expected: list[tuple[float, dict[str, Any]]]) -> tuple[int, float]:
    """Check that the series is a beginning of the expected one. Give its length and the largest difference."""
    series, largest = read_series(folder), 0.0
    if [moment for moment, _ in series] != [moment for moment, _ in expected[: len(series)]]:
        raise SystemExit("FAIL  the series lacks or repeats a time")
    for (moment, arrays), (_, references) in zip(series, expected, strict=False):
        for name, reference in references.items():
            # The cavity's fields are of order 1.
            difference = float(abs(arrays[name].astype(float) - reference).max())
            if not difference <= TOLERANCE:
                raise SystemExit(f"FAIL  {name} at t = {moment} is off by {difference:.1e}")
            largest = max(largest, difference)
    return len(series), largest


def check_diagnostics(folder: Path, unbroken: Path) -> None:
    """Check that diagnostics.csv has every step once, with the unbroken run's values."""
    if runs.column(folder, "step") != runs.column(unbroken, "step"):
        raise SystemExit("FAIL  diagnostics.csv lacks or repeats a step")
    for name in COLUMNS:
        for step, (value, expected) in enumerate(zip(*(runs.column(f, name) for f in (folder, unbroken)), strict=True)):
            if not math.isclose(value, expected, rel_tol=TOLERANCE, abs_tol=1e-12):
                raise SystemExit(f"FAIL  {name} of step {step} is {value}, not {expected}")


def main() -> None:
    """Run the test; its files stay only if it fails."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kills", type=runs.count, nargs="?", default=50, help="default: 50")
    parser.add_argument("--seed", type=int, default=1, help="default: 1")
    parser.add_argument("--ranks", type=runs.counts, default=[1, 2, 3], metavar="N,...", help="default: 1,2,3")
    parser.add_argument("--scheme", default="bdf2", help="default: bdf2, which needs two saved states")
    options = parser.parse_args()
    chance, steps = random.Random(options.seed), STEPS_PER_KILL * options.kills + 10
    sets = ["mesh.cells=[4,4,4]", f"time.end={steps}e-2", f"time.scheme={options.scheme}"]
    sets += [f"solver.tolerance={SOLVER_TOLERANCE}", "output.every=1"]

    work = Path(tempfile.mkdtemp(prefix="alfven-kill-"))
    print(f"Working in {work}", flush=True)
    unbroken, broken = work / "unbroken", work / "broken"
    summary = runs.run("cavity", unbroken, ranks=min(2, runs.cores()), sets=sets)
    expected, caught, length = read_series(unbroken), Counter[str](), 0

    for kill in range(options.kills):
        aim, ranks = AIMS[kill % len(AIMS)], chance.choice(options.ranks)
        victim = Victim(broken, ranks, [*sets, f"checkpoint.every={chance.choice([1, 2])}"])
        try:
            victim.wait_for(aim, chance, summary["setup_seconds"], summary["seconds_per_step"])
        finally:
            victim.kill()
        phase = next((name for name, files in PARTIAL_FILES.items() if victim.has_written(files)), "step")
        phase = phase if victim.has_written("summary.json") else "set-up"
        caught[phase] += 1
        # Until the first checkpoint, a restart begins anew and deletes the series.
        if (broken / "solution.xdmf").exists() or any(broken.glob("checkpoint*.h5")):
            length, _ = check_series(broken, expected)
        print(f"kill {kill + 1:3} on {ranks} ranks in {phase:10}  {length} snapshots are readable", flush=True)

    runs.run("cavity", broken, ranks=chance.choice(options.ranks), sets=sets, flags=["--restart"])
    check_diagnostics(broken, unbroken)
    length, difference = check_series(broken, expected)
    if length != steps + 1:
        raise SystemExit(f"FAIL  the series has {length} snapshots, not {steps + 1}")
    if leftovers := [path.name for path in broken.rglob("*.partial*")]:
        raise SystemExit(f"FAIL  temporary files are left: {leftovers}")
    shutil.rmtree(work)
    phases = ", ".join(f"{name} {caught[name]}" for name in AIMS)
    print(f"ok    {options.kills} kills ({phases}); all {steps} steps once; fields within {difference:.1e}")


if __name__ == "__main__":
    main()
