rule write_page:
    """A study's page, with all its figures and tables, and its config as it was resolved.

    results/index.html, which leads to the pages of all studies, is written at the end of each call.
    """
    input:
        plan=plan.for_study("page"),
        shown=plan.figures_and_tables,
    output:
        page="results/{study}/index.html",
        config="results/{study}/config.yaml",
        card="results/{study}/.card.json",
    log:
        "results/logs/{study}/page.log",
    resources:
        mem_mb=plan.memory,
        runtime=plan.minutes,
    script:
        "../scripts/write_page.py"
