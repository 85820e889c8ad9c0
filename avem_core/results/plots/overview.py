"""`avem plot`: a run's convergence, mesh and solution."""

from pathlib import Path

import numpy as np

from ..result import Result
from .convergence import plot_convergence
from .fields import draw_mesh, draw_solution
from .style import figure


def plot_run(result: Result, folder: Path) -> list[Path]:
    """Return the figures' paths, without their endings."""
    stems = [folder / name for name in ("convergence", "mesh", "solution")]
    plot_convergence(result, stems[0])
    width, height = np.ptp(result["points"], axis=0)
    inches = float(np.clip(4.8 * height / width, 1.2, 6.5)) + 0.8
    with figure(stems[1], inches, 6, "compressed") as canvas:
        axes = canvas.subplots()
        title = f"{len(result['level']):,} elements, {len(result['polygon_size']):,} of them polygons"
        if image := draw_mesh(axes, result):
            canvas.colorbar(image, label="element size $h_E$")
        axes.set(title=title if image else f"{title} (red; black from six nodes on)", xlabel="$x$", ylabel="$y$")
    with figure(stems[2], inches, 6, "compressed") as canvas:
        axes = canvas.subplots()
        canvas.colorbar(draw_solution(axes, result), label="$u$")
        axes.set(title="Solution" + ("" if result.status == "done" else f" (stopped: {result.status})"))
        axes.set(xlabel="$x$", ylabel="$y$")
    return stems
