# Snakemake applies this to every call, on top of any --profile.
logger: avem # progress, in place of a paragraph for each job
keep-going: true
rerun-incomplete: true
# Snakemake's lock outlives a killed call. The workflow takes one of its own, which does not.
nolock: true
scheduler: greedy
