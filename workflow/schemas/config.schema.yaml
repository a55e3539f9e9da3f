# Written by `make config`.
additionalProperties: false
properties:
  expression:
    default: https://ftp.ncbi.nlm.nih.gov/geo/series/GSE36nnn/GSE36139/matrix/GSE36139-GPL15308_series_matrix.txt.gz
    description: The table of gene expression, as a path or a URL; or a folder of samples. See the [formats](../docs/inputs.md).
    minLength: 1
    title: Expression
    type: string
  response:
    default: https://static-content.springer.com/esm/art%3A10.1038%2Fnature11003/MediaObjects/41586_2012_BFnature11003_MOESM90_ESM.xls
    description: 'The drug screen: a path, a URL or a [public set](../docs/public.md). If every input
      is a path, nothing is downloaded.'
    minLength: 1
    title: Response
    type: string
  reference:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: 'A larger screen for `ensemble` to learn from as well: a file, or a [public set](../docs/public.md)
      such as `gdsc2`.'
    title: Reference
  reference_sensitive:
    anyOf:
    - enum:
      - low
      - high
      type: string
    - type: 'null'
    default: null
    description: Whether low or high values of `reference` mean sensitive.
    title: Reference Sensitive
  reference_expression:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: The expression of the reference's lines, if they are not in `expression`.
    title: Reference Expression
  mutations:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: 'Mutations to predict from as well: a table of genes × lines, or a list such as a MAF.'
    title: Mutations
  copy_number:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: 'Copy number to predict from as well: a table of genes × lines, or a long table.'
    title: Copy Number
  results:
    default: results
    description: The folder for the results. Its path cannot contain `{` or `}`.
    minLength: 1
    title: Results
    type: string
  label:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: The title of figures and of the report.
    title: Label
  drugs:
    anyOf:
    - items:
        type: string
      minItems: 1
      type: array
    - type: 'null'
    default: null
    description: 'Study only these drugs: the tables and the report then show no others. Their models
      are the same as in a run of all drugs.'
    title: Drugs
  subset:
    anyOf:
    - minLength: 1
      type: string
    - type: 'null'
    default: null
    description: 'Study [only some lines](../docs/inputs.md#a-subset-of-the-lines): a tissue, a mutation
      such as `BRAF [mutation]`, or a file with a line''s name in each row.'
    title: Subset
  folds:
    anyOf:
    - items:
        type: integer
      minItems: 1
      type: array
    - type: 'null'
    default: null
    description: Study only these folds of each repeat, counted from 1.
    title: Folds
  methods:
    anyOf:
    - items:
        type: string
      minItems: 1
      type: array
    - type: 'null'
    default: null
    description: Run these [methods](#methods).
    title: Methods
  extra_methods:
    additionalProperties:
      additionalProperties: true
      type: object
    default: {}
    description: '[Your own methods](../docs/own-method.md), by name: estimators, scripts, and variants
      of the built-in ones.'
    title: Extra Methods
    type: object
  new_expression:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: The expression of the [new samples](../docs/transfer.md) to predict.
    title: New Expression
  sample_kind:
    anyOf:
    - enum:
      - cell_line
      - organoid
      - xenograft
      - tumour
      type: string
    - type: 'null'
    default: null
    description: What the new samples are. `rank` needs it. Only cell lines get [recommendations, percentiles
      and intervals](../docs/ranking.md#other-than-cell-lines).
    title: Sample Kind
  new_response:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: Responses measured in the new samples, to check the predictions against.
    title: New Response
  new_sensitive:
    anyOf:
    - enum:
      - low
      - high
      type: string
    - type: 'null'
    default: null
    description: Whether low or high values of `new_response` mean sensitive.
    title: New Sensitive
  new_mutations:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: The new samples' mutations, if the models were trained with `mutations`.
    title: New Mutations
  new_copy_number:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: The new samples' copy number, if the models were trained with `copy_number`.
    title: New Copy Number
  bridge_expression:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: Many samples measured in the same way as the new ones. They are used to [correct each
      gene](../docs/transfer.md#a-bridge), even if there is only one new sample.
    title: Bridge Expression
  harmonize:
    default: auto
    description: How the new samples are [put on the training scale](../docs/transfer.md#harmonising).
    enum:
    - auto
    - none
    - genes
    - sample
    title: Harmonize
    type: string
  drug_aliases:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: 'Other names of drugs: a table with the columns `alias` and `drug`, or GDSC''s list of
      compounds.'
    title: Drug Aliases
  encoding:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: The encoding of text files that are not Unicode, such as old exports from Excel.
    title: Encoding
  decimal:
    anyOf:
    - enum:
      - point
      - comma
      type: string
    - type: 'null'
    default: null
    description: The decimal mark in your files. The other mark may then separate thousands.
    title: Decimal
  genes_in:
    anyOf:
    - enum:
      - rows
      - columns
      type: string
    - type: 'null'
    default: null
    description: Whether the expression table has a gene in each row or in each column.
    title: Genes In
  expression_sheet:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: The worksheet that holds the expression, if the workbook has several tables.
    title: Expression Sheet
  response_sheet:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: The worksheet that holds the screen, if the workbook has several tables.
    title: Response Sheet
  response_column:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: The measure to predict, such as AUC. Name a column, or a value of the `metric` column.
      For wells, name a [figure of their curves](../docs/curves.md#the-response).
    title: Response Column
  cell_line_column:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: The screen's column that names the cell lines.
    title: Cell Line Column
  drug_column:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: The screen's column that names the drugs, if it has a row for each drug and line.
    title: Drug Column
  dose_column:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: The screen's column of doses, if it has a row for each well.
    title: Dose Column
  expression_column:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: The column of values, if expression or copy number has a row for each gene and sample,
      or a file for each sample.
    title: Expression Column
  separate_by:
    anyOf:
    - items:
        type: string
      type: array
    - type: 'null'
    default: null
    description: Columns that hold a condition, such as the medium. Each condition of a drug is then modelled
      separately.
    title: Separate By
  average_over:
    anyOf:
    - items:
        type: string
      type: array
    - type: 'null'
    default: null
    description: Columns that only tell replicates apart, so their rows are averaged. `all` averages any
      repeated rows.
    title: Average Over
  log_response:
    anyOf:
    - type: boolean
    - type: 'null'
    default: null
    description: Whether to take the natural logarithm of the response before averaging. `false` models
      the values as they are written.
    title: Log Response
  ignore_columns:
    anyOf:
    - items:
        type: string
      type: array
    - type: 'null'
    default: null
    description: Columns of the screen that are not to be read.
    title: Ignore Columns
  sample_columns:
    anyOf:
    - items:
        type: string
      type: array
    - type: 'null'
    default: null
    description: The expression's [columns that are samples](../docs/inputs.md#which-columns-are-samples),
      as names or as patterns such as `LFQ intensity *`.
    title: Sample Columns
  groups:
    anyOf:
    - minLength: 1
      type: string
    - type: 'null'
    default: null
    description: 'Which lines are [related](../docs/related.md), as clones are: a table, or a column of
      the screen. `ignore` takes all as unrelated.'
    title: Groups
  batches:
    anyOf:
    - minLength: 1
      type: string
    - type: 'null'
    default: null
    description: 'Each line''s [batch](../docs/related.md#batches): a table, or a column of the screen.
      `ignore` takes all as one batch.'
    title: Batches
  covariates:
    anyOf:
    - minLength: 1
      type: string
    - type: 'null'
    default: null
    description: 'What the [gene tests allow for](../docs/inputs.md#covariates), such as growth rate or
      medium: a table, or columns of the screen, of `tissues` or of `aliases`.'
    title: Covariates
  sensitive:
    anyOf:
    - enum:
      - low
      - high
      type: string
    - type: 'null'
    default: null
    description: Whether low or high responses mean sensitive. The models are the same either way.
    title: Sensitive
  aliases:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: 'Other names of cell lines: a table with the columns `alias` and `cell_line`, or DepMap''s
      Model.csv, which gives tissues too.'
    title: Aliases
  tissues:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: 'Each line''s tissue: a table with the columns `cell_line` and `tissue`, or DepMap''s
      or GDSC''s list of lines.'
    title: Tissues
  log_expression:
    anyOf:
    - type: boolean
    - type: 'null'
    default: null
    description: Whether to replace each expression value x by log2(1 + x), once counts are corrected
      for depth.
    title: Log Expression
  max_missing_expression:
    default: 0.2
    description: A gene is not used if it is missing in more than this share of the training lines.
    maximum: 1
    minimum: 0
    title: Max Missing Expression
    type: number
  signal_column:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: 'The column that holds each well''s reading. Or what the readings are, if no heading
      says so: `signal`, `viability`, `inhibition` or `LFC`.'
    title: Signal Column
  vehicle_controls:
    anyOf:
    - items:
        type: string
      type: array
    - type: 'null'
    default: null
    description: Your names for wells with cells and solvent, if they are not the [usual ones](../docs/curves.md#controls).
    title: Vehicle Controls
  blank_controls:
    anyOf:
    - items:
        type: string
      type: array
    - type: 'null'
    default: null
    description: Your names for wells with no cells.
    title: Blank Controls
  positive_controls:
    anyOf:
    - items:
        type: string
      type: array
    - type: 'null'
    default: null
    description: Your names for wells whose cells were all killed.
    title: Positive Controls
  min_z_prime:
    anyOf:
    - maximum: 1
      type: number
    - type: 'null'
    default: 0.3
    description: A plate whose [Z′](../docs/curves.md#quality) is below this is left out. `null` keeps
      every plate.
    title: Min Z Prime
  linear_doses:
    default: false
    description: Take evenly spaced doses, such as 1, 2, 3 and 4 µM, as they are written. Otherwise they
      are refused if they [may be logarithms](../docs/curves.md#doses).
    title: Linear Doses
    type: boolean
  experiment_column:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: The column that tells [independent experiments](../docs/experiments.md) apart.
    title: Experiment Column
  reading:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: Which [reading](../docs/curves.md#instruments) to use, if an export has several of each
      well, such as a wavelength or an hour.
    title: Reading
  reference_reading:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: A reading to subtract from it, such as a reference wavelength.
    title: Reference Reading
  compare_to:
    anyOf:
    - minLength: 1
      type: string
    - type: 'null'
    default: null
    description: A cell line, or a treatment, with which to [compare the other curves](../docs/experiments.md#comparing-curves).
    title: Compare To
  figure_drugs:
    anyOf:
    - items:
        type: string
      type: array
    - type: 'null'
    default: null
    description: The drugs whose curves are saved as [figures](../docs/curves.md#figures). `[]` saves
      none.
    title: Figure Drugs
  figure_lines:
    anyOf:
    - items:
        type: string
      minItems: 1
      type: array
    - type: 'null'
    default: null
    description: The cell lines in those figures.
    title: Figure Lines
  compound_filter:
    anyOf:
    - type: boolean
    - type: 'null'
    default: null
    description: Leave out drugs that are inactive or unmeasured in many lines, as the paper does.
    title: Compound Filter
  max_zeros:
    default: 40
    description: That filter leaves out a drug if more than this many screened lines have a response of
      zero, or none.
    minimum: 0
    title: Max Zeros
    type: integer
  missing_as_zero:
    default: false
    description: Count an unmeasured response as zero, as the paper probably did.
    title: Missing As Zero
    type: boolean
  min_lines:
    anyOf:
    - minimum: 6
      type: integer
    - type: 'null'
    default: null
    description: A drug is left out if fewer lines have both its response and expression. It also needs
      three lines for each fold.
    title: Min Lines
  protocol:
    default: paper
    description: How models are trained and tested. Use `screen` for your own screen; [the method](../docs/method.md#protocols)
      compares the three.
    enum:
    - paper
    - strict
    - screen
    title: Protocol
    type: string
  seed:
    default: 1
    description: Fixes every random choice, such as the folds, so that a run can be repeated.
    maximum: 4294967295
    minimum: 0
    title: Seed
    type: integer
  hold_out:
    default: lines
    description: What is held out for testing. `tissues` tests each model on tissues that it has never
      seen.
    enum:
    - lines
    - tissues
    title: Hold Out
    type: string
  n_folds:
    default: 10
    description: The lines are split into this many folds, and each is held out in turn. Under `screen`
      there are fewer if a fold would have under three lines.
    minimum: 2
    title: N Folds
    type: integer
  fold_table:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: '[Your own folds](../docs/own-method.md#folds), in place of `n_folds`: a table with the
      columns `cell_line` and `fold`.'
    title: Fold Table
  repeats:
    default: 1
    description: How many [sets of folds](../docs/own-method.md#folds) are drawn. Each takes as long as
      the first, and steadies the scores.
    minimum: 1
    title: Repeats
    type: integer
  n_inner_folds:
    default: 10
    description: The folds within the training lines, on which the elastic nets are tuned.
    minimum: 2
    title: N Inner Folds
    type: integer
  n_genes:
    default: 1000
    description: 'The paper''s methods use this many genes: those most correlated with the response in
      the training lines.'
    minimum: 1
    title: N Genes
    type: integer
  lam:
    default: 0.1
    description: λ, the penalty that shrinks all coefficients, in both elastic nets and `ridge`.
    exclusiveMinimum: 0
    title: Lam
    type: number
  n_mu:
    default: 10
    description: How many values of μ are tried. μ is the penalty that favours few genes. The values rise
      by a constant factor towards μ_max, at which no gene is left.
    minimum: 1
    title: N Mu
    type: integer
  mu_ratio:
    default: 0.01
    description: The lowest μ tried, as a fraction of μ_max.
    exclusiveMaximum: 1
    exclusiveMinimum: 0
    title: Mu Ratio
    type: number
  tau_min:
    anyOf:
    - exclusiveMinimum: 0
      type: number
    - type: 'null'
    default: null
    description: The lowest τ tried. The higher τ is, the more the Bayesian elastic net resembles the
      ordinary one.
    title: Tau Min
  tau_max:
    default: 1000000
    description: The highest τ tried.
    exclusiveMinimum: 0
    title: Tau Max
    type: number
  taus_per_decade:
    default: 4
    description: How many values of τ are tried in each factor of ten.
    minimum: 1
    title: Taus Per Decade
    type: integer
  final_mu:
    default: bayes
    description: 'Whose tuned μ the final `bayes_enet` uses: its own, or that of `ml_enet`, as the paper
      prints it.'
    enum:
    - bayes
    - ml
    title: Final Mu
    type: string
  solver_tol:
    default: 4.0e-05
    description: The [solver's tolerance](../docs/library.md#accuracy) while tuning, for the μ and τ that
      may win. The final fit's is 1,000 times smaller.
    exclusiveMinimum: 0
    maximum: 0.1
    title: Solver Tol
    type: number
  ridge_min:
    default: 0.001
    description: The lowest penalty that `ridge_tuned` tries, divided by the number of genes.
    exclusiveMinimum: 0
    title: Ridge Min
    type: number
  ridge_max:
    default: 100
    description: The highest penalty that it tries, divided by the number of genes.
    exclusiveMinimum: 0
    title: Ridge Max
    type: number
  n_ridge:
    default: 21
    description: How many penalties it tries.
    minimum: 1
    title: N Ridge
    type: integer
  horseshoe_sweeps:
    default: 1200
    description: The length of each of the 16 chains of `horseshoe`. They run up to four times as long
      while they disagree (R-hat above 1.1).
    minimum: 4
    title: Horseshoe Sweeps
    type: integer
  horseshoe_burn_in:
    default: 300
    description: The sweeps of `horseshoe` that are discarded first.
    minimum: 0
    title: Horseshoe Burn In
    type: integer
  lasso_sweeps:
    default: 300
    description: The length of each chain of `bayes_lasso`, which may grow in the same way.
    minimum: 4
    title: Lasso Sweeps
    type: integer
  lasso_burn_in:
    default: 100
    description: The sweeps of `bayes_lasso` that are discarded first.
    minimum: 0
    title: Lasso Burn In
    type: integer
  bayesreg_samples:
    default: 1000
    description: The draws that the R package bayesreg keeps. These three defaults are its own.
    minimum: 4
    title: Bayesreg Samples
    type: integer
  bayesreg_burn_in:
    default: 1000
    description: The sweeps that bayesreg discards first.
    minimum: 1
    title: Bayesreg Burn In
    type: integer
  bayesreg_thin:
    default: 5
    description: bayesreg keeps one draw in this many sweeps.
    minimum: 1
    title: Bayesreg Thin
    type: integer
  interval_level:
    default: 0.9
    description: The share of responses that the prediction intervals should contain.
    exclusiveMaximum: 1
    exclusiveMinimum: 0
    title: Interval Level
    type: number
  confidence_level:
    default: 0.95
    description: The confidence level for the limits of r, and for comparing methods.
    exclusiveMaximum: 1
    exclusiveMinimum: 0
    title: Confidence Level
    type: number
  false_discovery_rate:
    default: 0.1
    description: The share of false findings that is accepted among the drugs called predictable, and
      among the genes found.
    exclusiveMaximum: 1
    exclusiveMinimum: 0
    title: False Discovery Rate
    type: number
  genes_of_interest:
    anyOf:
    - items:
        type: string
      type: array
    - type: 'null'
    default: null
    description: Genes to [test first](../docs/method.md#genes-with-evidence). Choose them before you
      look at the results.
    title: Genes Of Interest
  stability_top:
    default: 20
    description: A gene counts as stable in a fold if it is among this many top genes there.
    minimum: 1
    title: Stability Top
    type: integer
  platform:
    anyOf:
    - type: string
    - type: 'null'
    default: auto
    description: A GEO platform record (path or URL), which says which gene each probe measures. `auto`
      fetches it if `expression` is at GEO, but for the paper's, whose ids need none.
    title: Platform
  gene_info:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: NCBI's gene_info file, or `ncbi` to download it. It is used to name genes, and to match
      different kinds of gene id.
    title: Gene Info
  drug_targets:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    description: 'Each drug''s targets: a table with the columns `drug`, `target` and `pathway`, or GDSC''s
      list of compounds.'
    title: Drug Targets
  figure_dpi:
    default: 130
    description: The resolution of PNG figures, in dots per inch.
    maximum: 1200
    minimum: 30
    title: Figure Dpi
    type: integer
  figure_font_size:
    default: 9
    description: The size of the text in figures, in points.
    maximum: 24
    minimum: 4
    title: Figure Font Size
    type: number
  n_mu_dense:
    default: 20
    description: How many values of μ the paper's Figure 3b–d shows.
    minimum: 2
    title: N Mu Dense
    type: integer
  leukemia:
    default: https://web.stanford.edu/~hastie/CASI_files/DATA/leukemia_small.csv
    description: '`leukemia_small.csv` (path or URL), for the paper''s Figures 1 and 2.'
    minLength: 1
    title: Leukemia
    type: string
  download_retries:
    default: 4
    description: How many more times a download is tried while it gets no further.
    minimum: 0
    title: Download Retries
    type: integer
  download_backoff:
    default: 2
    description: The seconds to wait before trying again. The wait doubles each time.
    minimum: 0
    title: Download Backoff
    type: number
  download_timeout:
    default: 60
    description: A try ends if the server is silent for this many seconds.
    exclusiveMinimum: 0
    title: Download Timeout
    type: number
  checksums:
    additionalProperties:
      pattern: ^[0-9a-fA-F]{64}$
      type: string
    default:
      https://static-content.springer.com/esm/art%3A10.1038%2Fnature11003/MediaObjects/41586_2012_BFnature11003_MOESM90_ESM.xls: 7236116039204114ae43974fb250448d1321f7233e50014e7bc2c3ea9461c831
    description: The sha256 that each URL's file must have. Any other download is only checked for damage.
    title: Checksums
    type: object
title: Config
type: object
