# Snakemake reads this by itself. It looks beside the root Snakefile, not in workflow/.
rerun-incomplete: true
# The default scheduler starts a solver each time a job ends, and there is nothing to optimise.
scheduler: greedy
# All but source-cache, which Snakemake would keep in the home folder. That may be read-only.
shared-fs-usage:
  - persistence
  - input-output
  - software-deployment
  - software-deployment-cache
  - sources
  - storage-local-copies
