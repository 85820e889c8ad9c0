"""The yardstick in NGSolve and scikit-fem: P1 elements, AVEM's first mesh, estimator and marking."""

from typing import Any

import numpy as np

from .log import Log

THETA = 0.5


def l_shape() -> tuple[np.ndarray, np.ndarray]:
    """The 384 triangles, counter-clockwise, each with its right angle first."""
    node = np.arange(17 * 17).reshape(17, 17)
    squares = [(j, i) for j in range(16) for i in range(16) if j >= 8 or i < 8]
    halves = [[node[j, i + 1], node[j + 1, i + 1], node[j, i]] for j, i in squares]
    halves += [[node[j + 1, i], node[j, i], node[j + 1, i + 1]] for j, i in squares]
    used, triangles = np.unique(halves, return_inverse=True)
    return np.column_stack([used % 17, used // 17]) / 8 - 1, triangles.reshape(-1, 3)


def doerfler(eta_squared: np.ndarray) -> np.ndarray:
    order = np.argsort(-eta_squared)
    return order[: 1 + np.searchsorted(np.cumsum(eta_squared[order]), THETA * eta_squared.sum())]


def netgen_mesh() -> Any:
    from netgen.meshing import Mesh

    points, triangles = l_shape()
    sides = {(t[k], t[(k + 1) % 3]) for t in triangles.tolist() for k in range(3)}
    mesh = Mesh(dim=2)
    mesh.AddPoints(np.pad(points, [(0, 0), (0, 1)]))
    mesh.AddElements(dim=2, index=mesh.AddRegion("domain", dim=2), data=triangles.astype(np.int32), base=0)
    boundary = np.array(sorted(side for side in sides if side[::-1] not in sides), np.int32)
    mesh.AddElements(dim=1, index=mesh.AddRegion("wall", dim=1), data=boundary, base=0)
    return mesh


def ngsolve(tol: float, threads: int, multigrid: bool) -> Log:
    import ngsolve as ng

    ng.SetNumThreads(threads)
    log, mesh = Log(), ng.Mesh(netgen_mesh())
    space = ng.H1(mesh, order=1, dirichlet="wall")
    u, v = space.TnT()
    a, f = ng.BilinearForm(ng.grad(u) * ng.grad(v) * ng.dx, symmetric=True), ng.LinearForm(v * ng.dx)
    preconditioner = ng.Preconditioner(a, "multigrid") if multigrid else None
    solution, eta = ng.GridFunction(space, nested=multigrid), 0.0
    with ng.TaskManager():
        while True:
            with log.stage("assemble"):
                space.Update()
                solution.Update()
                a.Assemble()
                f.Assemble()
            with log.stage("solve"):
                if multigrid:  # from the last solution, to an algebraic error well below η, like AVEM
                    cg = ng.krylovspace.CGSolver(a.mat, preconditioner, tol=1e-12, atol=2e-3 * eta or 1e-12)
                    solution.vec.data += cg * (f.vec - a.mat * solution.vec).Evaluate()
                else:
                    solution.vec.data = a.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky") * f.vec
            with log.stage("estimate"):
                eta_squared = _ngsolve_estimator(mesh, solution)
                eta = float(np.sqrt(eta_squared.sum()))
            with log.paused():
                log.yardstick_row(
                    mesh.ne, eta, ng.InnerProduct((2 * f.vec - a.mat * solution.vec).Evaluate(), solution.vec)
                )
            if eta <= tol:
                return log
            refine(mesh, eta_squared, log)


def refine(mesh: Any, eta_squared: np.ndarray, log: Log) -> None:
    """Bisect the marked elements once, as AVEM does with Λ = 0."""
    with log.stage("mark"):
        flags = np.zeros(mesh.ne, bool)
        flags[doerfler(eta_squared)] = True
        mesh.ngmesh.Elements2D().NumPy()["refine"] = flags
    with log.stage("refine"):
        mesh.Refine(mark_surface_elements=True, onlyonce=True)


def _ngsolve_estimator(mesh: Any, solution: Any) -> np.ndarray:
    import ngsolve as ng

    jump = (ng.grad(solution) - ng.grad(solution).Other()) * ng.specialcf.normal(2)
    on_sides = ng.dx(element_boundary=True, bonus_intorder=-5)  # one point is enough for a constant
    jumps = ng.Integrate((jump * jump).Compile() * on_sides, mesh, element_wise=True).NumPy()
    area = ng.Integrate(ng.CF(1), mesh, order=0, element_wise=True).NumPy()
    return area**2 + np.sqrt(area) * jumps / 2


def _superlu(matrix: Any, load: np.ndarray) -> np.ndarray:
    """Told that the matrix is symmetric, it is several times faster than scikit-fem's default."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee
    from scipy.sparse.linalg import splu

    order = reverse_cuthill_mckee(matrix, symmetric_mode=True)
    settings = {"diag_pivot_thresh": 0, "relax": 1, "panel_size": 4, "options": {"SymmetricMode": True}}
    return splu(matrix[order][:, order].T, "MMD_AT_PLUS_A", **settings).solve(load[order])[np.argsort(order)]


def scikit_fem(tol: float) -> Log:
    import skfem
    from skfem.models.poisson import laplace, unit_load

    points, triangles = l_shape()
    log, mesh = Log(), skfem.MeshTri(points.T.copy(), triangles.T.copy())
    while True:
        with log.stage("assemble"):
            basis = skfem.Basis(mesh, skfem.ElementTriP1(), intorder=1)
            matrix, load = laplace.assemble(basis), unit_load.assemble(basis)
        with log.stage("solve"):
            u = skfem.solve(*skfem.condense(matrix, load, D=mesh.boundary_nodes()), solver=_superlu)
        with log.stage("estimate"):
            gradient, area = basis.interpolate(u).grad[:, :, 0], basis.dx.sum(axis=1)
            (x, y), (left, right) = mesh.p[:, mesh.facets[1]] - mesh.p[:, mesh.facets[0]], mesh.f2t
            jump_x, jump_y = gradient[:, left] - gradient[:, right]
            jumps = np.where(right < 0, 0, (jump_x * y - jump_y * x) ** 2 / np.hypot(x, y))
            eta_squared = area**2 + np.sqrt(area) * jumps[mesh.t2f].sum(axis=0) / 2
            eta = float(np.sqrt(eta_squared.sum()))
        with log.paused():
            log.yardstick_row(mesh.nelements, eta, float((2 * load - matrix @ u) @ u))
        if eta <= tol:
            return log
        with log.stage("mark"):
            marked = doerfler(eta_squared)
        with log.stage("refine"):
            mesh = mesh.refined(marked)
