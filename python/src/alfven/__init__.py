"""Run alfven, a solver for magnetohydrodynamics, and read its results."""

from alfven.errors import AlfvenError, InputError, RunError, UntrustedResultWarning
from alfven.results import Results
from alfven.results import open_folder as open
from alfven.running import run
from alfven.snapshots import Snapshot, Snapshots

__all__ = [
    "AlfvenError",
    "InputError",
    "Results",
    "RunError",
    "Snapshot",
    "Snapshots",
    "UntrustedResultWarning",
    "open",
    "run",
]
