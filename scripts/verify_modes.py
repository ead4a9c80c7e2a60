"""The parts of verify.py for stability. None says where to look for a mode."""

import json
from collections.abc import Sequence

import runs
from judging import FOLDER, case_file, row, show


def stability(case: str, sets: Sequence[str], *flags: str) -> None:
    """Run `alfven stability` on 2 ranks."""
    words = [*runs.launcher(2), str(runs.binary()), "stability", case, f"--output={FOLDER}", "--overwrite", "--quiet"]
    runs.execute([*words, *(f"--set={change}" for change in sets), *flags], f"the stability of {case}")


def modes(case: str, *sets: str, count: int = 1) -> list[complex]:
    """Give the least stable eigenvalues."""
    stability(case, sets, f"--modes={count}")
    rows = runs.table(FOLDER / "eigenvalues.csv")
    return [complex(float(mode["growth_rate"]), abs(float(mode["frequency"]))) for mode in rows]


def onset(case: str, bracket: str, *sets: str) -> tuple[float, float]:
    """Give the value at which the leading mode is neutral, and its frequency."""
    stability(case, sets, f"--onset={bracket}", "--modes=1")
    found = json.loads((FOLDER / "onset.json").read_text(encoding="utf-8"))
    return found["value"], abs(found["frequency"])


def onsets() -> None:
    """Check eigenvalues and onsets of flows, layers and a dynamo."""
    orszag, hartmann, roberts = (
        case_file(f"tests/data/stability/{name}") for name in ("orszag", "hartmann", "roberts")
    )
    [mode] = modes(orszag)
    rows = [
        row("Orszag, growth rate", mode.real, 0.00373967, 1e-5),
        row("Orszag, frequency", mode.imag, 0.23752649, 1e-5),
    ]
    for ha, reynolds, k, speed in ((1, 10016.26, 0.9718, 0.235519), (5, 164089.99, 1.1342, 0.156427)):
        value, frequency = onset(
            hartmann,
            f"constants.Re={0.9 * reynolds:.0f},{1.2 * reynolds:.0f}",
            f"constants.Ha={ha}",
            f"constants.k={k}",
        )
        rows.append(row(f"Hartmann flow, Ha = {ha}: Re", value, reynolds, 0.002))
        rows.append(row(f"Hartmann flow, Ha = {ha}: phase speed", frequency / k, speed, 0.002))
    for ha, rayleigh, k in ((0, 1707.76, 3.116), (10, 3757.23, 4.012), (100, 124508, 8.665)):
        sets = (f"constants.Ha={ha}", f"constants.k={k}", f"mesh.stretch=[0,{1.5 + ha / 100}]")
        value, _ = onset(
            case_file("docs/onset/layer"), f"constants.Ra={0.7 * rayleigh:.0f},{1.5 * rayleigh:.0f}", *sets
        )
        rows.append(row(f"Chandrasekhar, Ha = {ha}: Ra", value, rayleigh, 0.002))
    rows.append(row("Roberts, growth rate", modes(roberts)[0].real, 0.10048, 0.002))
    rows.append(row("Roberts: 1/resistivity", onset(roberts, "constants.Rm=4,8")[0], 5.5215, 0.002))
    show(rows)


def wake() -> None:
    """Check where a cylinder begins to shed vortices."""
    value, frequency = onset(case_file("tests/data/stability/wake"), "physics.Re=43,50")
    show([row("Re", value, 46.5, 0.01), row("Frequency", frequency, 0.744, 0.01)])


PARTS = {"onsets": onsets, "wake": wake}
