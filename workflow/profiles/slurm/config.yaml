# snakemake --profile workflow/profiles/slurm
executor: slurm
jobs: 100
cores: 2 # the most that one cluster job takes
retries: 3 # each asks for three times the memory and time
keep-going: true
latency-wait: 60
default-resources:
  mem_mb: 1000
  runtime: 10
  # slurm_account: my-account
  # slurm_partition: my-partition
