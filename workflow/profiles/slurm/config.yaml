# snakemake --profile workflow/profiles/slurm
executor: slurm
jobs: 100
cores: 2 # the most that one cluster job takes
retries: 4 # three with more memory and time, and one that makes a row of each run that was killed
latency-wait: 60
default-resources:
  mem_mb: 1000
  runtime: 10
  # slurm_account: my-account
  # slurm_partition: my-partition
