"""The parts of verify.py for heat and rotation."""

import math

import runs
from judging import FOLDER, case_file, last, measured, require, row, run, show


def trusted_run(path: str, *sets: str) -> None:
    """Run a case of the repository, whose checks must all be ok."""
    checks = run(case_file(path), *sets)["checks"]
    require(set(checks.values()) == {"ok"}, f"the checks of {path} are {checks}")


def heat() -> None:
    """Check Nusselt numbers: of the heated square and cube, from rest, and of Shercliff's duct."""
    rows = []
    for rayleigh, nusselt in ((1e3, 1.118), (1e4, 2.243), (1e6, 8.825)):
        run("heated-cavity", f"constants.Ra={rayleigh}")
        rows.append(row(f"Square, Ra = {rayleigh:,.0f}", measured("sections", "cold", "heat_flow"), nusselt, 0.003))
    for rayleigh, nusselt in ((1e4, 2.0542), (1e5, 4.3371)):
        half = ("mesh={cells=[12,12,5], max=[1,1,0.5], stretch=[1.2,1.2,0.5]}", "boundary.2={on=zmax, velocity=slip}")
        run("heated-cavity", f"constants.Ra={rayleigh}", *half, "heat.buoyancy=[0,'Ra*Pr',0]", "line=[]")
        rows.append(row(f"Cube, Ra = {rayleigh:,.0f}", 2 * measured("sections", "cold", "heat_flow"), nusselt, 0.003))
    for hartmann, nusselt in ((10, 4.5221), (100, 6.0616)):
        run(case_file("tests/data/heat/developed"), f"constants.Ha={hartmann}")
        rows.append(row(f"Duct, Ha = {hartmann}", -1 / measured("integrals", "bulk", "value"), nusselt, 0.005))
    show(rows)


def steel_duct() -> None:
    """Run the tutorial's duct with cubic elements, and hold it to the range of six codes."""
    trusted_run("docs/heat/duct", "elements.velocity=3")
    rise = measured("sections", "outlet", "bulk_temperature") - 573
    above = measured("probes", "hot spot", "T") - measured("sections", "heater's end", "bulk_temperature")
    nusselt = 4e4 * 0.023 / (20.4 * above)
    rows: list[list[object]] = []
    for name, found, (low, high) in (
        ("Rise of the bulk, K", rise, (10.04, 10.15)),
        ("qa/(kΔT)", nusselt, (2.23, 2.41)),
    ):
        require(low <= found <= high, f"{name} is {found}")
        rows.append([name, f"{low} to {high}", f"{found:.4g}"])
    show(rows)


def rotating_ball() -> None:
    """Check the energy of Marti and others' third benchmark."""
    trusted_run("tests/data/heat/ball")
    show([row("Kinetic energy", last("kinetic_energy"), 0.06183075, 0.001)])


def rotating_shell() -> None:
    """Check the energy and the drift of Christensen and others' case 0."""
    trusted_run("tests/data/heat/shell")
    parts = runs.table(FOLDER / "integrals.csv")
    angles = [
        math.atan2(float(sin["value"]), float(cos["value"])) for cos, sin in zip(parts[::2], parts[1::2], strict=True)
    ]
    times = runs.column(FOLDER, "time")
    drift = math.remainder(angles[-1] - angles[-6], math.tau) / (4 * (times[-1] - times[-6]))
    volume = 2 / 3 * math.pi * (20**3 - 7**3) / 13**3
    show([row("Mean of u²/2", last("kinetic_energy") / volume, 58.348, 0.01), row("Drift", drift, 0.1824, 0.02)])


PARTS = {"heat": heat, "steel-duct": steel_duct, "rotating-ball": rotating_ball, "rotating-shell": rotating_shell}
