step = AVEM.measurement("greedy")


rule measure_greedy:
    input:
        *step.input,
    output:
        "results/greedy/rates.csv",
    log:
        "results/logs/greedy.log",
    resources:
        **step.resources,
    params:
        **step.params,
    shell:
        AVEM.command


for analysis, (tables, figures) in ANALYSES.items():
    step = AVEM.script(f"analyse_{analysis}", imports=["published"])

    rule:
        name:
            f"analyse_{analysis}"
        input:
            *step.input,
            "results/{study}/summary.csv",
            "results/{study}/history.csv",
            "results/greedy/rates.csv" if analysis == "theory" else [],
        output:
            AVEM.files(tables, [] if analysis == "paper" else figures),
        log:
            f"results/logs/{{study}}/{analysis}.log",
        resources:
            **step.resources,
        params:
            **step.params,
        shell:
            AVEM.command
