# snakemake --profile workflow/profiles/slurm
# If your site needs them, add slurm_account and slurm_partition to default-resources.
executor: slurm
jobs: 50
local-cores: 2
latency-wait: 60
retries: 2
rerun-incomplete: true
# The plugin adds the run's id to this name.
slurm-jobname-prefix: drugscreen
# The plugin waits 10 s longer after each look at the queue that finds no job ended.
slurm-init-seconds-before-status-checks: 1
seconds-between-status-checks: 1

# A fit takes seconds, so this many jobs of a rule are submitted as one, and run in turn on one core.
cores: 1
group-components:
  - tune_elastic_net=30
  - tune_logistic_net=10
  - run_samplers=30
  - fit_baselines=20
  - fit_ensemble=5
  - extra_methods=10
  - train_model=20

# Each rule works out its jobs' memory from their data, and a fitting rule their time too;
# `set-resources` overrides that. Each retry doubles both. Runtimes are in minutes.
default-resources:
  runtime: 20 * 2 ** (attempt - 1)
set-resources:
  paper_figures:
    mem_mb: 2000 * 2 ** (attempt - 1)
