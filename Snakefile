# The workflow catalog looks in workflow/, and users start here.
include: "workflow/Snakefile"


# An included file cannot set the default target.
rule all_studies:
    default_target: True
    input:
        rules.all.input,
