"""Time several runs that take turns, one step at a time.

A shared host's speed drifts within seconds, by more than two cases may differ. Runs that follow each other do not
see the same host, but steps that follow each other nearly do. This needs Linux, and a launcher whose children are
the ranks.
"""

import os
import shutil
import signal
import subprocess
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

POLL_SECONDS = 0.001


class Paused:
    """A run into a folder, which stands still between its steps."""

    def __init__(self, words: Sequence[str], folder: Path) -> None:
        shutil.rmtree(folder, ignore_errors=True)
        self.table = folder / "diagnostics.csv"
        self.process = subprocess.Popen(words, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    def send(self, number: signal.Signals) -> None:
        """Signal the ranks."""
        for children in Path(f"/proc/{self.process.pid}/task").glob("*/children"):
            for rank in children.read_text(encoding="ascii").split():
                os.kill(int(rank), number)

    def advance(self, step: int) -> float:
        """Go on until the row of this step is written, and give the seconds that it took."""
        self.send(signal.SIGCONT)
        start = time.perf_counter()
        while not self.table.exists() or self.table.read_bytes().count(b"\n") < step + 2:
            if self.process.poll() is not None:
                raise SystemExit(f"error: the run into {self.table.parent} ended before step {step}")
            time.sleep(POLL_SECONDS)
        seconds = time.perf_counter() - start
        self.send(signal.SIGSTOP)
        return seconds

    def finish(self) -> None:
        """Let it run to its end."""
        self.send(signal.SIGCONT)
        self.process.wait()


def seconds_per_step(commands: Sequence[tuple[Sequence[str], Path]], last: int) -> list[float]:
    """Give each command's mean time of the steps from 2 to the last. Each comes with its output folder."""
    with ExitStack() as endings:
        paused = []
        for words, folder in commands:
            paused.append(Paused(words, folder))
            endings.callback(paused[-1].finish)
            paused[-1].advance(1)
        steps = [[run.advance(step) for run in paused] for step in range(2, last + 1)]
    return [sum(seconds) / len(steps) for seconds in zip(*steps, strict=True)]
