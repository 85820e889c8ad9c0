# snakemake --profile workflow/profiles/generic
# The commands are for PBS Pro. Change these two lines for another scheduler.
cluster-generic-submit-cmd: qsub -V -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime={resources.runtime}:00
cluster-generic-cancel-cmd: qdel
executor: cluster-generic
jobs: 100
cores: 2 # the most that one cluster job takes
retries: 4 # three with more memory and time, and one that makes a row of each run that was killed
latency-wait: 60
default-resources:
  mem_mb: 1000
  runtime: 10
