"""An output folder."""

import io
import json
import os
import warnings
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from alfven.errors import InputError, UntrustedResultWarning
from alfven.snapshots import Snapshots

SUMMARY_VERSION = 1
MEASUREMENTS = ("probes", "lines", "flow_rates", "forces", "sections", "integrals", "regions")


def whole_rows(text: bytes) -> bytes:
    """Leave out a last row that is still being written. A name in quotes may hold line ends."""
    end = text.rfind(b"\n") + 1
    while text.count(b'"', 0, end) % 2:
        end = text.rfind(b"\n", 0, end - 1) + 1
    return text[:end]


def read_table(path: Path) -> pd.DataFrame:
    """Read a CSV file. One that the run has not written gives an empty table."""
    text = whole_rows(path.read_bytes()) if path.is_file() else b""
    if not text:
        return pd.DataFrame()
    try:
        gaps = {column: ["", "NaN"] for column in pd.read_csv(io.BytesIO(text), nrows=0) if column != "name"}
        return pd.read_csv(io.BytesIO(text), dtype={"name": str}, keep_default_na=False, na_values=gaps)
    except ValueError as cause:
        raise InputError(f"cannot read {path}: {cause}") from cause


class Table:
    """An attribute of `Results` that reads the CSV file of its name."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, results: "Results", owner: type | None = None) -> pd.DataFrame:
        if results is None:
            return self
        table = results.__dict__[self.name] = read_table(results.folder / f"{self.name}.csv")
        return table


class Results:
    """What a run has written. Each part is read when it is first used; open the folder again to see later steps."""

    diagnostics = Table()
    probes = Table()
    lines = Table()
    flow_rates = Table()
    forces = Table()
    sections = Table()
    integrals = Table()
    regions = Table()
    eigenvalues = Table()
    sweep = Table()
    convergence = Table()

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).expanduser().absolute()
        marks = ("summary.json", "diagnostics.csv", "solution.xdmf", "sweep.csv", "convergence.csv")
        if not any((self.folder / name).is_file() for name in marks):
            raise InputError(f"{self.folder} holds no results. Name the output folder of `alfven run`")

    @cached_property
    def summary(self) -> dict[str, Any]:
        """`summary.json`. A sweep has none."""
        path = self.folder / "summary.json"
        try:
            summary: dict[str, Any] = json.loads(path.read_bytes()) if path.is_file() else {}
        except ValueError as cause:
            raise InputError(f"cannot read {path}: {cause}") from cause
        if summary.get("format_version", 1) > SUMMARY_VERSION:
            raise InputError(f"{path} has format {summary['format_version']}, which is new. Upgrade this package")
        return summary

    @property
    def objections(self) -> dict[str, str]:
        """The checks that are not ok, each with its evidence and remedy."""
        return {check: text for check, text in self.summary.get("checks", {}).items() if text != "ok"}

    @property
    def measurements(self) -> dict[str, pd.DataFrame]:
        """The tables of measurements that the run has."""
        return {name: table for name in MEASUREMENTS if not (table := getattr(self, name)).empty}

    @cached_property
    def snapshots(self) -> Snapshots:
        """The fields, in the order of time."""
        return Snapshots(self.folder / "solution.xdmf")

    @cached_property
    def modes(self) -> Snapshots:
        """Those of `alfven stability`, in the order of `eigenvalues`."""
        return Snapshots(self.folder / "modes.xdmf")

    def warn_of_doubts(self) -> None:
        """Warn the caller of `open` or `run` if the run is unfinished, or has objected to its own result."""
        status = self.summary.get("status")
        doubts = [f"its status is {status}"] if status in ("running", "stopped", "failed") else []
        doubts += [f"{check}: {text}" for check, text in self.objections.items()]
        if doubts:
            warnings.warn(f"{self.folder}: " + "; ".join(doubts), UntrustedResultWarning, stacklevel=3)

    def __repr__(self) -> str:
        return f"<alfven.Results {str(self.folder)!r}: {self.summary.get('status', 'no summary')}>"


def open_folder(folder: str | os.PathLike[str]) -> Results:
    """Open the output folder of a run or a sweep, finished or not."""
    results = Results(folder)
    results.warn_of_doubts()
    return results
