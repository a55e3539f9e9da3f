# The paper's study of the CCLE. README.md, beside this file, explains every key.

# Inputs and what to run
expression: https://ftp.ncbi.nlm.nih.gov/geo/series/GSE36nnn/GSE36139/matrix/GSE36139-GPL15308_series_matrix.txt.gz
response: https://static-content.springer.com/esm/art%3A10.1038%2Fnature11003/MediaObjects/41586_2012_BFnature11003_MOESM90_ESM.xls
reference: null
reference_sensitive: null
reference_expression: null
mutations: null
copy_number: null
results: results
label: null
drugs: null
subset: null
folds: null
methods: null
extra_methods: {}

# New samples, for `rank` and `transfer`
new_expression: null
sample_kind: null
new_response: null
new_sensitive: null
new_mutations: null
new_copy_number: null
bridge_expression: null
harmonize: auto
drug_aliases: null

# Reading
encoding: null
decimal: null
genes_in: null
expression_sheet: null
response_sheet: null
response_column: null
cell_line_column: null
drug_column: null
dose_column: null
expression_column: null
separate_by: null
average_over: null
log_response: null
ignore_columns: null
sample_columns: null
groups: null
batches: null
covariates: null
sensitive: null
aliases: null
tissues: null
log_expression: null
max_missing_expression: 0.2

# Wells and plates
signal_column: null
vehicle_controls: null
blank_controls: null
positive_controls: null
min_z_prime: 0.3
linear_doses: false
experiment_column: null
reading: null
reference_reading: null
compare_to: null
figure_drugs: null
figure_lines: null

# Which drugs
compound_filter: null
max_zeros: 40
missing_as_zero: false
min_lines: null

# Protocol
protocol: paper
seed: 1
hold_out: lines
n_folds: 10
fold_table: null
repeats: 1
n_inner_folds: 10
n_genes: 1000

# Elastic nets and ridge
lam: 0.1
n_mu: 10
mu_ratio: 0.01
tau_min: null
tau_max: 1000000
taus_per_decade: 4
final_mu: bayes
solver_tol: 4.0e-05
ridge_min: 0.001
ridge_max: 100
n_ridge: 21

# Samplers
horseshoe_sweeps: 1200
horseshoe_burn_in: 300
lasso_sweeps: 300
lasso_burn_in: 100
bayesreg_samples: 1000
bayesreg_burn_in: 1000
bayesreg_thin: 5

# Report and figures
interval_level: 0.9
confidence_level: 0.95
false_discovery_rate: 0.1
genes_of_interest: null
stability_top: 20
platform: auto
gene_info: null
drug_targets: null
figure_dpi: 130
figure_font_size: 9
n_mu_dense: 20
leukemia: https://web.stanford.edu/~hastie/CASI_files/DATA/leukemia_small.csv

# Downloads
download_retries: 4
download_backoff: 2
download_timeout: 60
checksums:
  https://static-content.springer.com/esm/art%3A10.1038%2Fnature11003/MediaObjects/41586_2012_BFnature11003_MOESM90_ESM.xls: 7236116039204114ae43974fb250448d1321f7233e50014e7bc2c3ea9461c831
