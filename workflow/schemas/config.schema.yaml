# Written by `make config`.
$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
properties:
  expression:
    type: string
    default: https://ftp.ncbi.nlm.nih.gov/geo/series/GSE36nnn/GSE36139/matrix/GSE36139-GPL15308_series_matrix.txt.gz
    minLength: 1
    description: The table of gene expression, as a path or a URL; or a folder of samples. See the [formats](../docs/inputs.md).
  response:
    type: string
    default: https://static-content.springer.com/esm/art%3A10.1038%2Fnature11003/MediaObjects/41586_2012_BFnature11003_MOESM90_ESM.xls
    minLength: 1
    description: 'The drug screen: a path, a URL or a [public set](../docs/public.md). If every input
      is a path, nothing is downloaded.'
  reference:
    type:
    - string
    - 'null'
    default: null
    description: 'A larger screen for `ensemble` to learn from as well: a file, or a [public set](../docs/public.md)
      such as `gdsc2`.'
  reference_sensitive:
    type:
    - string
    - 'null'
    enum:
    - low
    - high
    - null
    default: null
    description: Whether low or high values of `reference` mean sensitive.
  reference_expression:
    type:
    - string
    - 'null'
    default: null
    description: The expression of the reference's lines, if they are not in `expression`.
  mutations:
    type:
    - string
    - 'null'
    default: null
    description: 'Mutations to predict from as well: a table of genes × lines, or a list such as a MAF.'
  copy_number:
    type:
    - string
    - 'null'
    default: null
    description: 'Copy number to predict from as well: a table of genes × lines, or a long table.'
  results:
    type: string
    default: results
    minLength: 1
    description: The folder for the results. Its path cannot contain `{` or `}`.
  label:
    type:
    - string
    - 'null'
    default: null
    description: The title of figures and of the report.
  drugs:
    type:
    - array
    - 'null'
    items:
      type: string
    default: null
    minItems: 1
    description: 'Study only these drugs: the tables and the report then show no others. Their models
      are the same as in a run of all drugs.'
  folds:
    type:
    - array
    - 'null'
    items:
      type: integer
    default: null
    minItems: 1
    x-split: true
    description: Study only these folds, counted from 1.
  methods:
    type:
    - array
    - 'null'
    items:
      type: string
    default: null
    minItems: 1
    x-split: true
    description: Run these [methods](#methods).
  new_expression:
    type:
    - string
    - 'null'
    default: null
    description: The expression of the [new samples](../docs/transfer.md) to predict.
  sample_kind:
    type:
    - string
    - 'null'
    enum:
    - cell_line
    - organoid
    - xenograft
    - tumour
    - null
    default: null
    description: What the new samples are. `rank` needs it. Only cell lines get [recommendations, percentiles
      and intervals](../docs/ranking.md#other-than-cell-lines).
  new_response:
    type:
    - string
    - 'null'
    default: null
    description: Responses measured in the new samples, to check the predictions against.
  new_sensitive:
    type:
    - string
    - 'null'
    enum:
    - low
    - high
    - null
    default: null
    description: Whether low or high values of `new_response` mean sensitive.
  new_mutations:
    type:
    - string
    - 'null'
    default: null
    description: The new samples' mutations, if the models were trained with `mutations`.
  new_copy_number:
    type:
    - string
    - 'null'
    default: null
    description: The new samples' copy number, if the models were trained with `copy_number`.
  bridge_expression:
    type:
    - string
    - 'null'
    default: null
    description: Many samples measured in the same way as the new ones. They are used to [correct each
      gene](../docs/transfer.md#a-bridge), even if there is only one new sample.
  harmonize:
    type: string
    enum:
    - auto
    - none
    - genes
    - sample
    default: auto
    description: How the new samples are [put on the training scale](../docs/transfer.md#harmonising).
  drug_aliases:
    type:
    - string
    - 'null'
    default: null
    description: 'Other names of drugs: a table with the columns `alias` and `drug`, or GDSC''s list of
      compounds.'
  encoding:
    type:
    - string
    - 'null'
    default: null
    description: The encoding of text files that are not Unicode, such as old exports from Excel.
  decimal:
    type:
    - string
    - 'null'
    enum:
    - point
    - comma
    - null
    default: null
    description: The decimal mark in your files. The other mark may then separate thousands.
  genes_in:
    type:
    - string
    - 'null'
    enum:
    - rows
    - columns
    - null
    default: null
    description: Whether the expression table has a gene in each row or in each column.
  expression_sheet:
    type:
    - string
    - 'null'
    default: null
    description: The worksheet that holds the expression, if the workbook has several tables.
  response_sheet:
    type:
    - string
    - 'null'
    default: null
    description: The worksheet that holds the screen, if the workbook has several tables.
  response_column:
    type:
    - string
    - 'null'
    default: null
    description: The measure to predict, such as AUC. Name a column, or a value of the `metric` column.
      For wells, name a [figure of their curves](../docs/curves.md#the-response).
  cell_line_column:
    type:
    - string
    - 'null'
    default: null
    description: The screen's column that names the cell lines.
  drug_column:
    type:
    - string
    - 'null'
    default: null
    description: The screen's column that names the drugs, if it has a row for each drug and line.
  dose_column:
    type:
    - string
    - 'null'
    default: null
    description: The screen's column of doses, if it has a row for each well.
  expression_column:
    type:
    - string
    - 'null'
    default: null
    description: The column of values, if expression or copy number has a row for each gene and sample,
      or a file for each sample.
  separate_by:
    type:
    - array
    - 'null'
    items:
      type: string
    default: null
    x-split: true
    description: Columns that hold a condition, such as the medium. Each condition of a drug is then modelled
      separately.
  average_over:
    type:
    - array
    - 'null'
    items:
      type: string
    default: null
    x-split: true
    description: Columns that only tell replicates apart, so their rows are averaged. `all` averages any
      repeated rows.
  log_response:
    type:
    - boolean
    - 'null'
    default: null
    description: Whether to take the natural logarithm of the response before averaging. `false` models
      the values as they are written.
  ignore_columns:
    type:
    - array
    - 'null'
    items:
      type: string
    default: null
    x-split: true
    description: Columns of the screen that are not to be read.
  groups:
    type:
    - string
    - 'null'
    default: null
    minLength: 1
    description: 'Which lines are [related](../docs/related.md), as clones are: a table, or a column of
      the screen. `ignore` takes all as unrelated.'
  batches:
    type:
    - string
    - 'null'
    default: null
    minLength: 1
    description: 'Each line''s [batch](../docs/related.md#batches): a table, or a column of the screen.
      `ignore` takes all as one batch.'
  sensitive:
    type:
    - string
    - 'null'
    enum:
    - low
    - high
    - null
    default: null
    description: Whether low or high responses mean sensitive. The models are the same either way.
  aliases:
    type:
    - string
    - 'null'
    default: null
    description: 'Other names of cell lines: a table with the columns `alias` and `cell_line`, or DepMap''s
      Model.csv, which gives tissues too.'
  tissues:
    type:
    - string
    - 'null'
    default: null
    description: 'Each line''s tissue: a table with the columns `cell_line` and `tissue`, or DepMap''s
      or GDSC''s list of lines.'
  log_expression:
    type:
    - boolean
    - 'null'
    default: null
    description: Whether to replace each expression value x by log2(1 + x), once counts are corrected
      for depth.
  max_missing_expression:
    type: number
    default: 0.2
    minimum: 0
    maximum: 1
    description: A gene is not used if it is missing in more than this share of the training lines.
  signal_column:
    type:
    - string
    - 'null'
    default: null
    description: The column that holds each well's signal, viability or inhibition. If the columns are
      doses or curves, which of those three their numbers are.
  vehicle_controls:
    type:
    - array
    - 'null'
    items:
      type: string
    default: null
    x-split: true
    description: Your names for wells with cells and solvent, if they are not the [usual ones](../docs/curves.md#controls).
  blank_controls:
    type:
    - array
    - 'null'
    items:
      type: string
    default: null
    x-split: true
    description: Your names for wells with no cells.
  positive_controls:
    type:
    - array
    - 'null'
    items:
      type: string
    default: null
    x-split: true
    description: Your names for wells whose cells were all killed.
  min_z_prime:
    type:
    - number
    - 'null'
    default: 0.3
    maximum: 1
    description: A plate whose [Z′](../docs/curves.md#quality) is below this is left out. `null` keeps
      every plate.
  linear_doses:
    type: boolean
    default: false
    description: Take evenly spaced doses, such as 1, 2, 3 and 4 µM, as they are written. Otherwise they
      are refused if they [may be logarithms](../docs/curves.md#doses).
  experiment_column:
    type:
    - string
    - 'null'
    default: null
    description: The column that tells [independent experiments](../docs/experiments.md) apart.
  compare_to:
    type:
    - string
    - 'null'
    default: null
    minLength: 1
    description: A cell line, or a treatment, with which to [compare the other curves](../docs/experiments.md#comparing-curves).
  figure_drugs:
    type:
    - array
    - 'null'
    items:
      type: string
    default: null
    description: The drugs whose curves are saved as [figures](../docs/curves.md#figures). `[]` saves
      none.
  figure_lines:
    type:
    - array
    - 'null'
    items:
      type: string
    default: null
    minItems: 1
    description: The cell lines in those figures.
  compound_filter:
    type:
    - boolean
    - 'null'
    default: null
    description: Leave out drugs that are inactive or unmeasured in many lines, as the paper does.
  max_zeros:
    type: integer
    default: 40
    minimum: 0
    description: That filter leaves out a drug if more than this many screened lines have a response of
      zero, or none.
  missing_as_zero:
    type: boolean
    default: false
    description: Count an unmeasured response as zero, as the paper probably did.
  min_lines:
    type:
    - integer
    - 'null'
    default: null
    minimum: 6
    description: A drug is left out if fewer lines have both its response and expression. It also needs
      three lines for each fold.
  protocol:
    type: string
    enum:
    - paper
    - strict
    - screen
    default: paper
    description: How models are trained and tested. Use `screen` for your own screen; [the method](../docs/method.md#protocols)
      compares the three.
  seed:
    type: integer
    default: 1
    minimum: 0
    maximum: 4294967295
    description: Fixes every random choice, such as the folds, so that a run can be repeated.
  hold_out:
    type: string
    enum:
    - lines
    - tissues
    default: lines
    description: What is held out for testing. `tissues` tests each model on tissues that it has never
      seen.
  n_folds:
    type: integer
    default: 10
    minimum: 2
    description: The lines are split into this many folds, and each is held out in turn. Under `screen`
      there are fewer if a fold would have under three lines.
  n_inner_folds:
    type: integer
    default: 10
    minimum: 2
    description: The folds within the training lines, on which the elastic nets are tuned.
  n_genes:
    type: integer
    default: 1000
    minimum: 1
    description: 'The paper''s methods use this many genes: those most correlated with the response in
      the training lines.'
  lam:
    type: number
    default: 0.1
    exclusiveMinimum: 0
    description: λ, the penalty that shrinks all coefficients, in both elastic nets and `ridge`.
  n_mu:
    type: integer
    default: 10
    minimum: 1
    description: How many values of μ are tried. μ is the penalty that favours few genes. The values rise
      by a constant factor towards μ_max, at which no gene is left.
  mu_ratio:
    type: number
    default: 0.01
    exclusiveMinimum: 0
    exclusiveMaximum: 1
    description: The lowest μ tried, as a fraction of μ_max.
  tau_min:
    type:
    - number
    - 'null'
    default: null
    exclusiveMinimum: 0
    description: The lowest τ tried. The higher τ is, the more the Bayesian elastic net resembles the
      ordinary one.
  tau_max:
    type: number
    default: 1000000
    exclusiveMinimum: 0
    description: The highest τ tried.
  taus_per_decade:
    type: integer
    default: 4
    minimum: 1
    description: How many values of τ are tried in each factor of ten.
  final_mu:
    type: string
    enum:
    - bayes
    - ml
    default: bayes
    description: 'Whose tuned μ the final `bayes_enet` uses: its own, or that of `ml_enet`, as the paper
      prints it.'
  solver_tol:
    type: number
    default: 4.0e-05
    exclusiveMinimum: 0
    maximum: 0.1
    description: The [solver's tolerance](../docs/library.md#accuracy) while tuning, for the μ and τ that
      may win. The final fit's is 1,000 times smaller.
  ridge_min:
    type: number
    default: 0.001
    exclusiveMinimum: 0
    description: The lowest penalty that `ridge_tuned` tries, divided by the number of genes.
  ridge_max:
    type: number
    default: 100
    exclusiveMinimum: 0
    description: The highest penalty that it tries, divided by the number of genes.
  n_ridge:
    type: integer
    default: 21
    minimum: 1
    description: How many penalties it tries.
  horseshoe_sweeps:
    type: integer
    default: 1200
    minimum: 4
    description: The length of each of the 16 chains of `horseshoe`. They run up to four times as long
      while they disagree (R-hat above 1.1).
  horseshoe_burn_in:
    type: integer
    default: 300
    minimum: 0
    description: The sweeps of `horseshoe` that are discarded first.
  lasso_sweeps:
    type: integer
    default: 300
    minimum: 4
    description: The length of each chain of `bayes_lasso`, which may grow in the same way.
  lasso_burn_in:
    type: integer
    default: 100
    minimum: 0
    description: The sweeps of `bayes_lasso` that are discarded first.
  bayesreg_samples:
    type: integer
    default: 1000
    minimum: 4
    description: The draws that the R package bayesreg keeps. These three defaults are its own.
  bayesreg_burn_in:
    type: integer
    default: 1000
    minimum: 1
    description: The sweeps that bayesreg discards first.
  bayesreg_thin:
    type: integer
    default: 5
    minimum: 1
    description: bayesreg keeps one draw in this many sweeps.
  interval_level:
    type: number
    default: 0.9
    exclusiveMinimum: 0
    exclusiveMaximum: 1
    description: The share of responses that the prediction intervals should contain.
  confidence_level:
    type: number
    default: 0.95
    exclusiveMinimum: 0
    exclusiveMaximum: 1
    description: The confidence level for the limits of r, and for comparing methods.
  false_discovery_rate:
    type: number
    default: 0.1
    exclusiveMinimum: 0
    exclusiveMaximum: 1
    description: The share of false findings that is accepted among the drugs called predictable, and
      among the genes found.
  genes_of_interest:
    type:
    - array
    - 'null'
    items:
      type: string
    default: null
    x-split: true
    description: Genes to [test first](../docs/method.md#genes-with-evidence). Choose them before you
      look at the results.
  stability_top:
    type: integer
    default: 20
    minimum: 1
    description: A gene counts as stable in a fold if it is among this many top genes there.
  platform:
    type:
    - string
    - 'null'
    default: auto
    description: A GEO platform record (path or URL), which says which gene each probe measures. `auto`
      fetches it if `expression` is at GEO, but for the paper's, whose ids need none.
  gene_info:
    type:
    - string
    - 'null'
    default: null
    description: NCBI's gene_info file, or `ncbi` to download it. It is used to name genes, and to match
      different kinds of gene id.
  drug_targets:
    type:
    - string
    - 'null'
    default: null
    description: 'Each drug''s targets: a table with the columns `drug`, `target` and `pathway`, or GDSC''s
      list of compounds.'
  figure_dpi:
    type: integer
    default: 130
    minimum: 30
    maximum: 1200
    description: The resolution of PNG figures, in dots per inch.
  figure_font_size:
    type: number
    default: 9
    minimum: 4
    maximum: 24
    description: The size of the text in figures, in points.
  n_mu_dense:
    type: integer
    default: 20
    minimum: 2
    description: How many values of μ the paper's Figure 3b–d shows.
  leukemia:
    type: string
    default: https://web.stanford.edu/~hastie/CASI_files/DATA/leukemia_small.csv
    minLength: 1
    description: '`leukemia_small.csv` (path or URL), for the paper''s Figures 1 and 2.'
  download_retries:
    type: integer
    default: 4
    minimum: 0
    description: How many more times a download is tried while it gets no further.
  download_backoff:
    type: number
    default: 2
    minimum: 0
    description: The seconds to wait before trying again. The wait doubles each time.
  download_timeout:
    type: number
    default: 60
    exclusiveMinimum: 0
    description: A try ends if the server is silent for this many seconds.
  checksums:
    type: object
    default:
      https://static-content.springer.com/esm/art%3A10.1038%2Fnature11003/MediaObjects/41586_2012_BFnature11003_MOESM90_ESM.xls: 7236116039204114ae43974fb250448d1321f7233e50014e7bc2c3ea9461c831
    additionalProperties:
      type: string
      pattern: ^[0-9a-fA-F]{64}$
    description: The sha256 that each URL's file must have. Any other download is only checked for damage.
