# A study's general figures, with its index.html and config.yaml. The kind says which figures it has.
for kind in AVEM.general_figures:
    step = AVEM.step("draw", kind)

    rule:
        name:
            f"draw_{kind}"
        input:
            *step.input,
        output:
            step.output,
        log:
            f"results/logs/{{study}}/{kind}.log",
        resources:
            **step.resources,
        params:
            **step.params,
        shell:
            AVEM.command


step = AVEM.step("draw_figure")


# One of those under `figures` in the config.
rule draw_figure:
    input:
        *step.input,
    output:
        step.output,
    log:
        "results/logs/{study}/figures/{figure}.log",
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        AVEM.command


for part, figures in PAPER_FIGURES.items():
    step = AVEM.script("paper_figures", part, imports=["published"])

    rule:
        name:
            f"draw_paper_{part}"
        input:
            *step.input,
        output:
            AVEM.files([], figures),
        log:
            f"results/logs/{{study}}/{part}.log",
        resources:
            **step.resources,
        params:
            **step.params,
        shell:
            AVEM.command


step = AVEM.step("draw_page")


# The same for a study without general figures.
rule draw_page:
    input:
        *step.input,
    output:
        step.output,
    log:
        "results/logs/{study}/page.log",
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        AVEM.command
