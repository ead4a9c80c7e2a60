"""The installed package, with the program that ALFVEN names."""

import re
import runpy
import shutil
from pathlib import Path

import meshio
import numpy as np
import pytest

import alfven

pytestmark = pytest.mark.filterwarnings("ignore::alfven.UntrustedResultWarning")

ROOT = Path(__file__).parents[2]
SHEAR = {
    "mesh": {"cells": np.array([2, 2, 2])},
    "physics": {"model": "hydrodynamic", "Re": np.float32(1)},
    "time": {"step": 0.5, "end": 1},
    "formulas": {"shear": ("z*(1 + t)", 0, 0)},
    "initial": {"u": "shear"},
    "source": {"f": ["z", 0, 0]},
    "boundary": [{"on": "all", "velocity": "shear"}],
    "probe": [{"name": name, "at": [0.5, 0.5, 0.25]} for name in ("NA", "007", 'a,\n"b"')],
}


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    for name in ("ALLOW_RUN_AS_ROOT", "ALLOW_RUN_AS_ROOT_CONFIRM", "MCA_rmaps_base_oversubscribe"):
        monkeypatch.setenv(f"OMPI_{name}", "1")
    monkeypatch.setenv("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe")


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_dict_runs_and_its_results_convert(ranks, capsys):
    results = alfven.run(SHEAR, ranks=ranks, set={"solver": {"tolerance": 1e-12}})
    assert "step 2" in capsys.readouterr().out
    assert results.summary["ranks"] == ranks and list(results.measurements) == ["probes"]
    assert results.summary["diagnostics"]["kinetic_energy"] == pytest.approx(
        results.diagnostics["kinetic_energy"].iloc[-1], rel=1e-14
    )
    assert list(results.probes["name"][-3:]) == ["NA", "007", 'a,\n"b"']
    assert [snapshot.time for snapshot in results.snapshots] == [0, 0.5, 1]
    assert results.snapshots.nearest(0.6).time == 0.5

    last = results.snapshots[-1]
    np.testing.assert_allclose(last["velocity"][:, 0], 2 * last.points[:, 2], atol=1e-9)
    grid = last.to_pyvista()
    assert grid.integrate_data()["velocity"][0, 0] == pytest.approx(1)
    last.to_meshio().write("last.vtu")
    np.testing.assert_array_equal(meshio.read("last.vtu").point_data["velocity"], last["velocity"])
    with pytest.raises(KeyError, match="pressure"):
        last["presure"]
    assert [path.name for path in Path().iterdir() if path.is_dir()] == ["results"]


@pytest.mark.parametrize("ranks", [1, 2])
def test_bad_input_raises_the_programs_message(ranks):
    with pytest.raises(alfven.InputError) as raised:
        alfven.run({**SHEAR, "time": {"stpe": 1}}, ranks=ranks)
    assert str(raised.value) == "case: time.stpe: unknown key. Did you mean `time.step`?"


def test_failures_and_doubts_are_told(monkeypatch):
    with pytest.raises(alfven.RunError, match="That was step 1"):
        alfven.run("cavity", set={"mesh.cells": [2, 2, 2]}, arguments=["--", "-pc_type", "none", "-ksp_max_it", "1"])
    with pytest.warns(alfven.UntrustedResultWarning, match="failed"):
        alfven.open("results/cavity")
    with pytest.raises(alfven.InputError, match="holds no results"):
        alfven.open("results")
    monkeypatch.setenv("ALFVEN", "absent")
    with pytest.raises(alfven.RunError, match="cargo install"):
        alfven.run("cavity")


def test_a_mesh_is_found_from_the_working_folder():
    shutil.copy(ROOT / "meshes/lshape.msh", "my mesh.msh")
    case = {"mesh": {"file": "my mesh.msh"}, "physics": SHEAR["physics"], "time": {"step": 1, "end": 0}}
    assert alfven.run(case, quiet=True).snapshots[0].to_pyvista().area == pytest.approx(3)


def test_a_released_folder_opens_and_so_does_an_unfinished_row():
    folder = Path(shutil.copytree(ROOT / "tests/data/format-1", "old"))
    results = alfven.open(folder)
    assert list(results.diagnostics["step"]) == [0, 1, 2]
    assert results.snapshots[-1].time == results.summary["time"]
    assert results.snapshots[-1].to_meshio().point_data["magnetic_field"].shape == results.snapshots[0].points.shape
    assert results.lines.empty and not results.probes.empty
    table = folder / "diagnostics.csv"
    table.write_bytes(table.read_bytes()[:-5])
    assert list(alfven.open(folder).diagnostics["step"]) == [0, 1]


def test_the_example_goes_from_a_case_to_a_plot(capsys):
    runpy.run_path(str(ROOT / "python/examples/hartmann.py"))
    errors = [float(error) for error in re.findall(r"error is (\S+)", capsys.readouterr().out)]
    assert len(errors) == 3 and max(errors) < 5e-3
    assert Path("hartmann.png").stat().st_size > 10_000


def test_the_manuals_code_runs():
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    names = {}
    exec("\n".join(blocks), names)
    assert names["speed"].max() == pytest.approx(1) and Path("last.vtu").is_file()
