# Snakemake reads this by itself. It looks beside the root Snakefile, not in workflow/.
rerun-incomplete: true
# Code counts through the revisions in a job's params. A script's date changes at each install.
rerun-triggers: [mtime, params, input, software-env]
# Otherwise an error such as a mistyped path is passed over wherever an old output is there.
strict-dag-evaluation: [functions]
# Snakemake would read all of a job's small inputs once for each output, and params hold digests.
max-checksum-file-size: 0
# The default scheduler starts a solver each time a job ends, and there is nothing to optimise.
scheduler: greedy
# Otherwise it looks at the inputs of every waiting job, many times a second.
scheduler-subsample: 16
# All but source-cache, which Snakemake would keep in the home folder. That may be read-only.
shared-fs-usage:
  - persistence
  - input-output
  - software-deployment
  - software-deployment-cache
  - sources
  - storage-local-copies
