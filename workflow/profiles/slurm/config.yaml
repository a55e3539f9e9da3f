# snakemake --profile workflow/profiles/slurm
# If your site needs them, add slurm_account and slurm_partition to default-resources.
executor: slurm
jobs: 50
local-cores: 2
latency-wait: 60
retries: 2
rerun-incomplete: true
# The plugin adds the run's id to this name. It puts the rule, folds and drugs in each job's comment.
slurm-jobname-prefix: drugscreen
# The plugin waits 10 s longer after each look at the queue that finds no job ended.
slurm-init-seconds-before-status-checks: 1
seconds-between-status-checks: 1

# Each rule works out its jobs' memory from their data; `set-resources` overrides that. Each retry
# doubles memory and time, and keeps the fits already made. Runtimes are in minutes.
default-resources:
  runtime: 20 * 2 ** (attempt - 1)
set-resources:
  paper_figures:
    mem_mb: 2000 * 2 ** (attempt - 1)
