"""The parts of verify.py for insulators and alternating fields."""

import math

import runs
from judging import FOLDER, case_file, measured, require, row, run, show
from verify_modes import modes

BALL = case_file("tests/data/vacuum/ball")


def vacuum() -> None:
    """Check a ball's decay rates, each by its worst mode, and the field in a permeable one."""
    rates = [-mode.real for mode in modes(BALL, count=11)]
    rows = []
    for found, exact in ((rates[:3], math.pi**2), (rates[3:], 20.190729)):
        _, worst = max((abs(rate - exact), rate) for rate in found)
        rows.append(row(f"Decay rate of {len(found)} modes", worst, exact, 0.005))
    run(BALL, "region.1={on=ball, permeability=10}", "applied.B=[0,0,1]", "elements.magnetic=3")
    rows.append(row("Field inside, permeability 10", measured("probes", "probe0", "B_z"), 2.5, 0.005))
    show(rows)


def dynamo() -> None:
    """Check Dudley and James's dynamo. Both onsets come from a straight line with the slope that is found here."""
    [mode], [slower] = modes("dynamo"), modes("dynamo", "constants.Rm=93")
    slope = (mode.real - slower.real) / 2
    onset = row("Onset, Rm", 95 - mode.real / slope, 95 - 0.052331 / slope, 0.02)
    show([row("Frequency at Rm = 95", mode.imag, 18.25358, 0.01), onset])


def alternating() -> None:
    """Check a ball's Joule heat, and that of a ring whose current its resistance and inductance give."""
    rows = []
    for x in (0.1, 1, 3, 10):
        layers = ["mesh.layers={on=surface}"] if x > 3 else []
        run(BALL, f"alternating={{frequency={x * x / math.pi}, cos=[0,0,1]}}", *layers)
        exact = 3 * math.pi * (x * (math.sinh(2 * x) + math.sin(2 * x)) / (math.cosh(2 * x) - math.cos(2 * x)) - 1)
        rows.append(row(f"Ball of {x} skin depths", measured("regions", "ball", "power"), exact, 0.01))
    run(case_file("tests/data/vacuum/ring"))
    # These hold for a thin wire, to about the square of its radius.
    omega, wire = 20, 0.2
    resistance, inductance = 2 / wire**2, math.log(8 / wire) - 1.75
    heat = (omega * math.pi) ** 2 * resistance / (2 * (resistance**2 + (omega * inductance) ** 2))
    show([*rows, row("Ring", measured("regions", "ring", "power"), heat, wire**2)])


def crucible() -> None:
    """Run the tutorial's crucible, and show how well the wall takes the field's torque.

    The discrete convection does not conserve angular momentum, so only a slow flow must balance on this coarse mesh.
    """
    summary = run("crucible")
    require(set(summary["checks"].values()) == {"ok"}, f"the checks are {summary['checks']}")
    seconds = summary["setup_seconds"] + sum(runs.column(FOLDER, "step_seconds"))
    share = measured("forces", "wall", "torque_z") / measured("regions", "melt", "torque_z")
    print(f"It takes {seconds:.0f} s, and the wall takes {share:.1%} of the torque.\n")
    run("crucible", "constants.B=0.03e-3")
    show(
        [
            row(
                "Torque on the wall at 0.03 mT",
                measured("forces", "wall", "torque_z"),
                measured("regions", "melt", "torque_z"),
                0.005,
            )
        ]
    )


PARTS = {"vacuum": vacuum, "dynamo": dynamo, "alternating": alternating, "crucible": crucible}
