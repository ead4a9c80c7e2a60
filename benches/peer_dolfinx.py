#!/usr/bin/python3
"""The speed peer: the cavity in DOLFINx 0.5 (Debian's python3-dolfinx), as a careful user would write it.

usage: mpirun -n 2 /usr/bin/python3 peer_dolfinx.py M STEPS [fieldsplit|mumps] [RTOL]

Constant blocks are assembled once, the guess is extrapolated, and it prints CSV, then a line of JSON.
The unknown is the mean of the old and new states. Step 1 is left out of the mean time.
"""

import json
import logging
import resource
import sys
import time
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from dolfinx import mesh as dmesh
from mpi4py import MPI
from petsc4py import PETSc
from ufl import cross, curl, div, grad, inner

logging.disable(logging.INFO)
comm, start = MPI.COMM_WORLD, time.time()
M, steps = int(sys.argv[1]), int(sys.argv[2])
direct = sys.argv[3:4] == ["mumps"]
rtol = float(sys.argv[4]) if len(sys.argv) > 4 else 1e-8
nu, s, eta, c, tau = 0.01, 0.05, 0.005, 1.0, 0.01
alpha = 2 / tau

mesh = dmesh.create_unit_cube(comm, M, M, M, ghost_mode=dmesh.GhostMode.none)
V, Q, N = (
    fem.VectorFunctionSpace(mesh, ("P", 2)),
    fem.FunctionSpace(mesh, ("P", 1)),
    fem.FunctionSpace(mesh, ("N1curl", 2)),
)
u0, B0, lid = fem.Function(V), fem.Function(N), fem.Function(V)
for f in (u0, lid):
    f.interpolate(lambda x: np.array([np.maximum(0, 1 + (x[2] - 1) / 1e-3) ** 2, 0 * x[0], 0 * x[0]]))
B0.interpolate(lambda x: np.array([1 + 0 * x[0], 0 * x[0], 0 * x[0]]))
mesh.topology.create_connectivity(2, 3)
walls = dmesh.locate_entities_boundary(mesh, 2, lambda x: np.full(x.shape[1], True))
bcs = [fem.dirichletbc(lid, fem.locate_dofs_topological(V, 2, walls))]

(u, v), (p, q), (B, C) = ((ufl.TrialFunction(S), ufl.TestFunction(S)) for S in (V, Q, N))


def form(f: Any) -> Any:
    return fem.form(f, jit_params={"cffi_extra_compile_args": ["-O3", "-march=native"], "timeout": 600})


dx, w = ufl.dx, s / c  # w scales the induction rows so that the coupling is skew
a = form(
    [
        [
            (
                alpha * inner(u, v)
                + nu * inner(grad(u), grad(v))
                + 0.5 * (inner(grad(u) * u0, v) - inner(grad(v) * u0, u))
            )
            * dx,
            -p * div(v) * dx,
            s * inner(curl(B), cross(v, B0)) * dx,
        ],
        [-div(u) * q * dx, 1e-12 * p * q * dx if direct else None, None],
        [-s * inner(cross(u, B0), curl(C)) * dx, None, w * (alpha * inner(B, C) + eta * inner(curl(B), curl(C))) * dx],
    ]
)
L = form([alpha * inner(u0, v) * dx, fem.Constant(mesh, 0.0) * q * dx, w * alpha * inner(B0, C) * dx])
A = fem.petsc.assemble_matrix_nest(a, bcs)
A.assemble()


def sub_solver(matrix: Any, prefix: str, **options: object) -> Any:
    ksp = PETSc.KSP().create(comm)
    ksp.setOptionsPrefix(prefix)
    for key, value in options.items():
        if not PETSc.Options().hasName(prefix + key):
            PETSc.Options()[prefix + key] = value
    ksp.setOperators(matrix)
    ksp.setFromOptions()
    return ksp


class BlockTriangular:
    """Magnetic field, then pressure (Cahouet-Chabard), then velocity."""

    def __init__(self) -> None:
        mass = fem.petsc.assemble_matrix(form(p * q * dx))
        laplace = fem.petsc.assemble_matrix(form((inner(grad(p), grad(q)) + 1e-6 * p * q) * dx))
        mass.assemble()
        laplace.assemble()
        self.mass = sub_solver(mass, "mp_", ksp_type="preonly", pc_type="sor")
        self.laplace = sub_solver(
            laplace, "lp_", ksp_type="preonly", pc_type="hypre", pc_hypre_boomeramg_strong_threshold=0.5
        )
        self.velocity = sub_solver(A.getNestSubMatrix(0, 0), "u_", ksp_type="preonly", pc_type="sor", pc_sor_its=2)
        self.magnetic = sub_solver(
            A.getNestSubMatrix(2, 2), "b_", ksp_type="preonly", pc_type="bjacobi", sub_pc_type="ilu"
        )
        self.tp, self.tu = mass.createVecLeft(), A.getNestSubMatrix(0, 0).createVecLeft()

    def apply(self, _: object, r: Any, z: Any) -> None:
        (ru, rp, rb), (zu, zp, zb) = r.getNestSubVecs(), z.getNestSubVecs()
        self.magnetic.solve(rb, zb)
        self.laplace.solve(rp, zp)
        self.mass.solve(rp, self.tp)
        zp.axpby(-nu, -alpha, self.tp)
        zp.shift(-zp.sum() / zp.getSize())
        A.getNestSubMatrix(0, 1).mult(zp, self.tu)
        self.tu.aypx(-1, ru)
        self.velocity.solve(self.tu, zu)


ksp = PETSc.KSP().create(comm)
if direct:
    ksp.setType("preonly")
    ksp.pc.setType("lu")
    ksp.pc.setFactorSolverType("mumps")
    PETSc.Options()["mat_mumps_icntl_14"] = 60
else:
    ksp.setType("fgmres")
    ksp.setGMRESRestart(60)
    ksp.setTolerances(rtol=rtol, max_it=500)
    ksp.setInitialGuessNonzero(True)
    ksp.pc.setType("python")
    ksp.pc.setPythonContext(BlockTriangular())
ksp.setErrorIfNotConverged(True)
p0 = fem.Function(Q)
integrals = [
    form(f * dx) for f in (0.5 * inner(u0, u0), 0.5 * w * inner(B0, B0), p0, p0 * p0, inner(curl(B0), curl(B0)))
]
x: Any = None
flat: Any = None
history: list[Any] = []
rows: list[tuple[float, float, int]] = []
setup = time.time() - start

for step in range(1, steps + 1):
    t0 = time.time()
    for i, j in ((0, 0), (0, 2)):
        block = A.getNestSubMatrix(i, j)
        block.zeroEntries()
        fem.petsc.assemble_matrix(block, a[i][j], bcs=bcs)
        block.assemble()
    block = A.getNestSubMatrix(2, 0)
    block.zeroEntries()
    fem.petsc.assemble_matrix(block, a[2][0], bcs=bcs)
    block.assemble()
    A.assemble()
    b = fem.petsc.assemble_vector_nest(L)
    fem.petsc.apply_lifting_nest(b, a, bcs)
    for part in b.getNestSubVecs():
        part.ghostUpdate(addv=PETSc.InsertMode.ADD, mode=PETSc.ScatterMode.REVERSE)
    fem.petsc.set_bc_nest(b, [bcs, [], []])
    t1 = time.time()
    if x is None:
        x = b.duplicate()
        x.set(0)
    if history:
        x.set(0)
        x.maxpy({1: [1], 2: [-1, 2], 3: [1, -3, 3]}[len(history)], history)
    if direct:
        flat = A.convert("aij", flat or PETSc.Mat())
        fx, fb = flat.createVecs()
        fb.array[:] = np.concatenate([part.array for part in b.getNestSubVecs()])
        ksp.setOperators(flat)
        ksp.solve(fb, fx)
        for part, chunk in zip(
            x.getNestSubVecs(),
            np.split(fx.array, np.cumsum([k.local_size for k in x.getNestSubVecs()])[:-1]),
            strict=True,
        ):
            part.array[:] = chunk
    else:
        ksp.setOperators(A)
        ksp.solve(b, x)
    history = [*history[-2:], x.copy()]
    for f, mean in zip((u0, B0), x.getNestSubVecs()[::2], strict=True):
        f.vector.axpby(2, -1, mean)
        f.x.scatter_forward()
    rows.append((t1 - t0, time.time() - t1, ksp.its))
    x.getNestSubVecs()[1].copy(p0.vector)
    p0.x.scatter_forward()
    kinetic, magnetic, mean, square, current = (comm.allreduce(fem.assemble_scalar(f)) for f in integrals)
    if comm.rank == 0:
        if step == 1:
            print("step,time,kinetic_energy,magnetic_energy,pressure_l2,current_l2,iterations,step_seconds")
        print(
            f"{step},{step * tau:.10g},{kinetic:.10e},{magnetic:.10e},{np.sqrt(square - mean**2):.10e},"
            f"{np.sqrt(current):.10e},{ksp.its},{sum(rows[-1][:2]):.3f}",
            flush=True,
        )

memory = comm.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss) / 2**20
if comm.rank == 0:
    assembly, solve, iterations = np.mean(rows[1:] or rows, axis=0)
    print(
        json.dumps(
            {
                "M": M,
                "ranks": comm.size,
                "dofs": A.size[0],
                "setup_seconds": setup,
                "seconds_per_step": assembly + solve,
                "assembly_seconds": assembly,
                "iterations": iterations,
                "peak_memory_gib": memory,
            }
        )
    )
