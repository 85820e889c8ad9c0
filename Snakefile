import avem_study


# The installed rules, which read config/config.yaml or the file behind --configfile.
include: avem_study.SNAKEFILE


rule all_studies:
    """What a call without a target makes. Add the outputs of your own rules."""
    default_target: True
    input:
        rules.all.input,
