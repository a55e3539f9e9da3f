"""Make the fits that are a job's outputs: fits/<drug>/fold<k>/<method>.npz.

drugscreen/models/registry.py names each method's function. The elastic nets' search of their grid
is in drugscreen/models/elastic_nets.py.
"""

from drugscreen.pipeline.job import fit_outputs

fit_outputs(snakemake)
