# Snakemake applies this to every call, on top of any --profile.
rerun-incomplete: true
# Snakemake's lock outlives a killed call. The workflow takes one of its own, which does not.
nolock: true
scheduler: greedy

# The workflow reads the file behind --configfile itself. Left to open it first, Snakemake would end in a traceback on
# UTF-16, and would run any Python template in it.
__use_yte__: true
__definitions__:
  - import snakemake.settings.types as settings
  - "settings.load_configfile = lambda path: {}"
