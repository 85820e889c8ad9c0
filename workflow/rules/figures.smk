for kind in outputs.STUDY_FIGURES:

    rule:
        name:
            f"draw_{kind}"
        input:
            study_tables(),
        output:
            figure(kind),
        log:
            f"results/logs/{{study}}/{kind}.log",
        conda:
            ENVIRONMENT
        resources:
            mem_mb=study_memory,
            runtime=minutes,
        params:
            kind=kind,
            layout=lambda wildcards: as_json(PLAN.studies[wildcards.study].layout),
            code=code("general", "view"),
        shell:
            job("avem_study.figures.general", "results/{wildcards.study:q} {params.kind} {params.layout:q}")


for part, names in outputs.PAPER_FIGURES.items():

    rule:
        name:
            f"draw_paper_{part}"
        input:
            study_stamp,
            run=study_runs,
        output:
            [path for name in names for path in figure(name)],
        log:
            f"results/logs/{{study}}/{part}.log",
        conda:
            ENVIRONMENT
        resources:
            mem_mb=study_memory,
            runtime=minutes,
        params:
            part=part,
            code=code("paper_figures", "published"),
        shell:
            job("workflow.scripts.paper_figures", "results/{wildcards.study:q} {params.part} {input.run:q}")
