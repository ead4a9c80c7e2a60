"""Starts the program."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from alfven.errors import InputError, RunError
from alfven.results import Results

BAD_INPUT = 2
STOPPED = 75
PATH_KEYS = ("mesh.file", "applied.file", "initial.from", "alternating.cos_file", "alternating.sin_file")


def plain(value: object, key: str = "") -> object:
    """Make `value` one of TOML's. Paths become absolute, since the case is written to another folder."""
    if isinstance(value, Mapping):
        entries = ((str(name), entry) for name, entry in value.items() if entry is not None)
        return {name: plain(entry, f"{key}.{name}".lstrip(".")) for name, entry in entries}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist(), key)
    if isinstance(value, list | tuple):
        return [plain(entry, key) for entry in value]
    if isinstance(value, str | os.PathLike):
        text = os.fspath(value)
        return (
            str(Path(text).expanduser().absolute()) if key in PATH_KEYS and not text.startswith("built-in:") else text
        )
    if isinstance(value, int | float):
        return value
    raise InputError(f"{key}: must be a number, a string, a list or a dict, not {value!r}")


def inline(value: object) -> str:
    """Write a plain value as TOML on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{inline(name)} = {inline(entry)}" for name, entry in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(inline, value)) + "]"
    return str(tomli_w.dumps({"value": value})).removeprefix("value = ").strip()


def case_text(case: Mapping[str, Any]) -> str:
    """Write a case as TOML, with a line for each of its tables."""
    tables = ((name, table) for name, table in case.items() if table is not None)
    return "".join(f"{inline(name)} = {inline(plain(table, name))}\n" for name, table in tables)


def find(program: str, remedy: str) -> str:
    found = shutil.which(program)
    if found is None:
        raise RunError(f"cannot find the program {program}. {remedy}")
    return found


def command(ranks: int, launcher: str | Sequence[str] | None) -> list[str]:
    """The words that start alfven on so many ranks."""
    if ranks < 1:
        raise InputError(f"ranks must be at least 1, not {ranks}")
    program = find(
        os.environ.get("ALFVEN", "alfven"),
        "Install it with `cargo install --locked --path .` in its checkout, or set ALFVEN to its path",
    )
    if ranks == 1 and launcher is None:
        return [program]
    first, *rest = shlex.split(launcher or "mpirun") if isinstance(launcher, str | None) else launcher
    return [find(first, "Install MPI, or name another launcher"), *rest, "-n", str(ranks), program]


def follow(words: list[str], quiet: bool) -> tuple[int, str]:
    """Run a command, and pass its log on as it comes. Return its exit status, and all from its first error on."""
    lines: list[str] = []
    # In a session of its own it gets one interrupt, from a terminal as from a notebook, and saves its state.
    with subprocess.Popen(
        words,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        start_new_session=True,
    ) as process:
        assert process.stdout is not None
        has_error = False
        try:
            for line in process.stdout:
                if not has_error and line.startswith("error: "):
                    has_error = True
                    lines.clear()
                lines.append(line)
                if not has_error and (not quiet or line.startswith("warning: ")):
                    sys.stdout.write(line)
                    sys.stdout.flush()
        except KeyboardInterrupt:
            process.send_signal(signal.SIGUSR1)
            process.communicate()
            raise
    # A launcher adds its own notice, under a rule.
    message = "".join(lines).split("\n-----")[0].removeprefix("error: ") if has_error else "".join(lines[-20:])
    return process.returncode, message.strip()


def run(
    case: str | os.PathLike[str] | Mapping[str, Any],
    ranks: int = 1,
    *,
    output: str | os.PathLike[str] | None = None,
    set: Mapping[str, Any] | None = None,
    restart: bool = False,
    overwrite: bool = False,
    strict: bool = False,
    quiet: bool = False,
    launcher: str | Sequence[str] | None = None,
    arguments: Sequence[str] = (),
) -> Results:
    """Run a case, show its progress, and return its results.

    `case` is a case file, a built-in case's name, or a dict with the tables of a case file. `set` changes dotted
    keys, as `--set` does, and the next four are the flags of those names. `output` is `results/` and the case's
    name, unless it is given. Several `ranks` are started by `mpirun`, or by the `launcher`. The further
    `arguments` go to `alfven run` as they are.

    Bad input raises `InputError`, and a failed run `RunError`, each with the program's own message.
    """
    flags = {"--restart": restart, "--overwrite": overwrite, "--strict": strict}
    options = [flag for flag, is_given in flags.items() if is_given]
    options += [f"--set={key}={inline(plain(value, key))}" for key, value in (set or {}).items()]
    with tempfile.TemporaryDirectory(prefix=".alfven-", dir=Path.cwd() if ranks > 1 else None) as scratch:
        # Ranks on other nodes must be able to read it, as they can the working folder.
        path = Path(scratch, "case.toml") if isinstance(case, Mapping) else Path(case).expanduser()
        if isinstance(case, Mapping):
            path.write_text(case_text(case), "utf-8")
        name = path.stem if path.is_file() else path.name
        folder = Path("results", name) if output is None else Path(output).expanduser()
        word = str(path.absolute() if str(path).startswith("-") else path)
        status, message = follow(
            [*command(ranks, launcher), "run", word, f"--output={folder}", *options, *arguments], quiet
        )
    if isinstance(case, Mapping):
        message = re.sub(re.escape(str(path)) + r"(:\d+)?", "case", message)
    if status == BAD_INPUT:
        raise InputError(message)
    if status not in (0, STOPPED):
        raise RunError(message or f"alfven ended with the status {status}")
    results = Results(folder)
    results.warn_of_doubts()
    return results
