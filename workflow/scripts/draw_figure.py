from pathlib import Path

from avem_study.figures.general import draw_study
from avem_study.jobs.analysis import drawing

with drawing(snakemake) as figure:
    folder, name = Path(snakemake.input.summary).parent, snakemake.wildcards.figure
    if "own" in figure:
        from avem_study.figures.own import draw_own
        from avem_study.planning.own_figures import OwnFigure

        draw_own(folder, OwnFigure(**figure["own"]), folder / "figures" / name)
    else:
        draw_study(folder, [name], figure["layout"])
