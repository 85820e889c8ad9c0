# Snakemake applies this to every call, on top of any --profile.
rerun-incomplete: true
# Snakemake's lock outlives a killed call. The workflow takes one of its own, which does not.
nolock: true
scheduler: greedy

# Read the file behind --configfile in any encoding, and as data only. A checkout's own packages come first.
__use_yte__: true
__definitions__:
  - import os, sys
  - sys.path[:0] = [os.getcwd(), os.path.abspath("workflow")]
  - from avem_study.for_rules import take_over_configfile
  - take_over_configfile()
