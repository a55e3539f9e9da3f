"""Every setting. `make config` writes the schema, config.yaml and its manual from this.

A key's topics say what depends on it: each step and each method reads the keys of the topics
that it names, and is redone when one of those changes.
"""

from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any, Literal, Self

_GEO = (
    "https://ftp.ncbi.nlm.nih.gov/geo/series/GSE36nnn/GSE36139/matrix/"
    "GSE36139-GPL15308_series_matrix.txt.gz"
)
_WORKBOOK = (
    "https://static-content.springer.com/esm/art%3A10.1038%2Fnature11003/MediaObjects/"
    "41586_2012_BFnature11003_MOESM90_ESM.xls"
)
_WORKBOOK_SHA256 = "7236116039204114ae43974fb250448d1321f7233e50014e7bc2c3ea9461c831"
_LEUKEMIA = "https://web.stanford.edu/~hastie/CASI_files/DATA/leukemia_small.csv"

CELL_LINE = "cell_line"  # as a value of `sample_kind`


@dataclass(frozen=True)
class Key:
    """The declaration of one setting."""

    section: str
    default: Any
    topics: tuple[str, ...]  # what depends on it
    help: str
    shown: str | None  # in the manual, in place of a default that would tell little
    bounds: dict[str, Any]  # as pydantic's `Field` takes them
    is_file: bool = False
    is_split: bool = False  # it may be given as a list, or as a text with commas between its items
    flag: str | None = None  # of `drugscreen predict`, if that takes it too


@dataclass(frozen=True)
class Section:
    """A section of the config. Calling it declares a setting there."""

    title: str

    def __call__(
        self,
        default: Any,
        topics: str,
        help: str,
        shown: str | None = None,
        *,
        file: bool = False,
        split: bool = False,
        flag: str | None = None,
        **bounds: Any,
    ) -> Any:
        """Declare a setting."""
        key = Key(
            self.title, default, tuple(topics.split()), help, shown, bounds, file, split, flag
        )
        # A factory leaves no class attribute, so a key that `only` withheld cannot be read.
        return field(default_factory=lambda: copy(default), metadata={"key": key})


class Declared(Mapping[str, Any]):
    """Settings whose attributes can also be read as a mapping."""

    def only(self, keys: Iterable[str]) -> Self:
        """Return just these keys.

        Code that reads another fails, so no dependency goes unrecorded.
        """
        return self._of({key: self[key] for key in keys})

    def __or__(self, changes: Mapping[str, Any]) -> Self:
        return self._of({**self, **changes})

    @classmethod
    def _of(cls, values: Mapping[str, Any]) -> Self:
        made = object.__new__(cls)
        vars(made).update(values)
        return made

    def __getitem__(self, key: str) -> Any:
        return vars(self)[key]

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __len__(self) -> int:
        return len(vars(self))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({vars(self)})"


inputs = Section("Inputs and what to run")
new = Section("New samples, for `rank` and `transfer`")
parsing = Section("Reading")
wells = Section("Wells and plates")
which = Section("Which drugs")
protocols = Section("Protocol")
nets = Section("Elastic nets and ridge")
samplers = Section("Samplers")
reporting = Section("Report and figures")
downloads = Section("Downloads")
_SECTIONS = (inputs, new, parsing, wells, which, protocols, nets, samplers, reporting, downloads)


# fmt: off
@dataclass(frozen=True)
class Options:
    """The settings that the readers are given. None means to work it out from the file."""

    encoding: str | None = parsing(
        None, "cohort screen samples drug_names",
        "The encoding of text files that are not Unicode, such as old exports from Excel.",
        "`cp1252`", flag="--encoding")
    decimal: Literal["point", "comma"] | None = parsing(
        None, "cohort screen",
        "The decimal mark in your files. The other mark may then separate thousands.",
        "found", flag="--decimal")
    genes_in: Literal["rows", "columns"] | None = parsing(
        None, "cohort", "Whether the expression table has a gene in each row or in each column.",
        "found", flag="--genes-in")
    expression_sheet: str | None = parsing(
        None, "cohort",
        "The worksheet that holds the expression, if the workbook has several tables.",
        "found", flag="--sheet")
    response_sheet: str | None = parsing(
        None, "cohort screen",
        "The worksheet that holds the screen, if the workbook has several tables.", "found")
    response_column: str | None = parsing(
        None, "cohort screen",
        "The measure to predict, such as AUC. Name a column, or a value of the `metric` column. "
        "For wells, name a [figure of their curves](../docs/curves.md#the-response).",
        "ActArea, or the best other known measure")
    cell_line_column: str | None = parsing(
        None, "cohort screen", "The screen's column that names the cell lines.", "found")
    drug_column: str | None = parsing(
        None, "cohort screen",
        "The screen's column that names the drugs, if it has a row for each drug and line.",
        "found")
    dose_column: str | None = parsing(
        None, "cohort screen", "The screen's column of doses, if it has a row for each well.",
        "found")
    expression_column: str | None = parsing(
        None, "cohort",
        "The column of values, if expression or copy number has a row for each gene and sample, or "
        "a file for each sample.",
        "found", flag="--expression-column")
    separate_by: list[str] | None = parsing(
        None, "cohort screen",
        "Columns that hold a condition, such as the medium. Each condition of a drug is then "
        "modelled separately.", split=True)
    average_over: list[str] | None = parsing(
        None, "cohort screen",
        "Columns that only tell replicates apart, so their rows are averaged. `all` averages any "
        "repeated rows.", split=True, flag="--average-over")
    log_response: bool | None = parsing(
        None, "cohort",
        "Whether to take the natural logarithm of the response before averaging. `false` models "
        "the values as they are written.",
        "if it is a [raw concentration](../docs/inputs.md#scales)")
    ignore_columns: list[str] | None = parsing(
        None, "cohort screen", "Columns of the screen that are not to be read.", split=True)

    signal_column: str | None = wells(
        None, "cohort screen",
        "The column that holds each well's reading. Or what the readings are, if no heading says "
        "so: `signal`, `viability`, `inhibition` or `LFC`.",
        "found")
    vehicle_controls: list[str] | None = wells(
        None, "cohort screen",
        "Your names for wells with cells and solvent, if they are not the [usual "
        "ones](../docs/curves.md#controls).", split=True)
    blank_controls: list[str] | None = wells(
        None, "cohort screen", "Your names for wells with no cells.", split=True)
    positive_controls: list[str] | None = wells(
        None, "cohort screen", "Your names for wells whose cells were all killed.", split=True)
    min_z_prime: float | None = wells(
        0.3, "cohort plates",
        "A plate whose [Z′](../docs/curves.md#quality) is below this is left out. `null` keeps "
        "every plate.", le=1)
    _: KW_ONLY
    linear_doses: bool = wells(
        False, "cohort screen",
        "Take evenly spaced doses, such as 1, 2, 3 and 4 µM, as they are written. Otherwise they "
        "are refused if they [may be logarithms](../docs/curves.md#doses).")
    sample_columns: list[str] | None = parsing(
        None, "cohort samples",
        "The expression's [columns that are samples](../docs/inputs.md#which-columns-are-samples), "
        "as names or as patterns such as `LFQ intensity *`.",
        "found", split=True, flag="--sample-columns")
    experiment_column: str | None = wells(
        None, "cohort screen",
        "The column that tells [independent experiments](../docs/experiments.md) apart.",
        "found")
    reading: str | None = wells(
        None, "cohort screen",
        "Which [reading](../docs/curves.md#instruments) to use, if an export has several of each "
        "well, such as a wavelength or an hour.",
        "the only one, or the last hour")
    reference_reading: str | None = wells(
        None, "cohort screen", "A reading to subtract from it, such as a reference wavelength.")
    groups: str | None = parsing(
        None, "cohort screen",
        "Which lines are [related](../docs/related.md), as clones are: a table, or a column of the "
        "screen. `ignore` takes all as unrelated.",
        "found", min_length=1, file=True)
    batches: str | None = parsing(
        None, "cohort screen",
        "Each line's [batch](../docs/related.md#batches): a table, or a column of the screen. "
        "`ignore` takes all as one batch.",
        "found", min_length=1, file=True)
    covariates: str | None = parsing(
        None, "cohort screen",
        "What the [gene tests allow for](../docs/inputs.md#covariates), such as growth rate or "
        "medium: a table, or columns of the screen, of `tissues` or of `aliases`.",
        min_length=1, file=True, split=True)

    @property
    def covariate_columns(self) -> list[str]:
        """The headings that `covariates` names, unless that is a table."""
        return [name.strip() for name in (self.covariates or "").split(",") if name.strip()]

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> "Options":
        """Return the readers' share of a run's settings."""
        names = [field.name for field in fields(Options)]
        return Options(**{name: settings[name] for name in names if name in settings})


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Settings(Declared, Options):
    """All the settings of a run. `load_settings` makes them, and checks them."""

    expression: str = inputs(
        _GEO, "cohort title annotation samples",
        "The table of gene expression, as a path or a URL; or a folder of samples. See the "
        "[formats](../docs/inputs.md).",
        "GSE36139 at GEO", min_length=1, file=True)
    response: str = inputs(
        _WORKBOOK, "cohort screen title",
        "The drug screen: a path, a URL or a [public set](../docs/public.md). If every input "
        "is a path, nothing is downloaded.",
        "Barretina et al.'s workbook", min_length=1, file=True)
    reference: str | None = inputs(
        None, "cohort methods",
        "A larger screen for `ensemble` to learn from as well: a file, or a [public "
        "set](../docs/public.md) such as `gdsc2`.", file=True)
    reference_sensitive: Literal["low", "high"] | None = inputs(
        None, "cohort", "Whether low or high values of `reference` mean sensitive.",
        "by the measure's name")
    reference_expression: str | None = inputs(
        None, "cohort", "The expression of the reference's lines, if they are not in `expression`.",
        file=True)
    mutations: str | None = inputs(
        None, "cohort",
        "Mutations to predict from as well: a table of genes × lines, or a list such as a MAF.",
        file=True)
    copy_number: str | None = inputs(
        None, "cohort",
        "Copy number to predict from as well: a table of genes × lines, or a long table.",
        file=True)
    results: str = inputs(
        "results", "", "The folder for the results. Its path cannot contain `{` or `}`.",
        min_length=1)
    label: str | None = inputs(
        None, "title", "The title of figures and of the report.", "the two files' names")
    drugs: list[str] | None = inputs(
        None, "choice",
        "Study only these drugs: the tables and the report then show no others. Their models are "
        "the same as in a run of all drugs.", "all", min_length=1)
    subset: str | None = inputs(
        None, "cohort title",
        "Study [only some lines](../docs/inputs.md#a-subset-of-the-lines): a tissue, a mutation "
        "such as `BRAF [mutation]`, or a file with a line's name in each row.",
        "all", min_length=1, file=True)
    folds: list[int] | None = inputs(
        None, "choice folds", "Study only these folds of each repeat, counted from 1.", "all",
        min_length=1, split=True)
    methods: list[str] | None = inputs(
        None, "choice methods", "Run these [methods](#methods).",
        "the protocol's, and all `extra_methods`", min_length=1, split=True)
    extra_methods: dict[str, dict[str, Any]] = inputs(
        {}, "extra",
        "[Your own methods](../docs/own-method.md), by name: estimators, scripts, and variants of "
        "the built-in ones.", "none")

    new_expression: str | None = new(
        None, "samples transfer",
        "The expression of the [new samples](../docs/transfer.md) to predict.", file=True)
    sample_kind: Literal["cell_line", "organoid", "xenograft", "tumour"] | None = new(
        None, "sample_kind",
        "What the new samples are. `rank` needs it. Only cell lines get [recommendations, "
        "percentiles and intervals](../docs/ranking.md#other-than-cell-lines).")
    new_response: str | None = new(
        None, "samples", "Responses measured in the new samples, to check the predictions against.",
        file=True)
    new_sensitive: Literal["low", "high"] | None = new(
        None, "samples", "Whether low or high values of `new_response` mean sensitive.",
        "by the measure's name")
    new_mutations: str | None = new(
        None, "samples", "The new samples' mutations, if the models were trained with `mutations`.",
        file=True)
    new_copy_number: str | None = new(
        None, "samples",
        "The new samples' copy number, if the models were trained with `copy_number`.", file=True)
    bridge_expression: str | None = new(
        None, "samples",
        "Many samples measured in the same way as the new ones. They are used to [correct each "
        "gene](../docs/transfer.md#a-bridge), even if there is only one new sample.", file=True)
    harmonize: Literal["auto", "none", "genes", "sample"] = new(
        "auto", "samples",
        "How the new samples are [put on the training scale](../docs/transfer.md#harmonising).")
    drug_aliases: str | None = new(
        None, "drug_names",
        "Other names of drugs: a table with the columns `alias` and `drug`, or GDSC's list of "
        "compounds.", file=True)

    compare_to: str | None = wells(
        None, "shifts",
        "A cell line, or a treatment, with which to [compare the other "
        "curves](../docs/experiments.md#comparing-curves).", min_length=1)
    figure_drugs: list[str] | None = wells(
        None, "overlays",
        "The drugs whose curves are saved as [figures](../docs/curves.md#figures). `[]` saves "
        "none.",
        "all, if there are at most 100")
    figure_lines: list[str] | None = wells(
        None, "overlays", "The cell lines in those figures.",
        "up to 8, from the most sensitive to the least", min_length=1)

    sensitive: Literal["low", "high"] | None = parsing(
        None, "cohort",
        "Whether low or high responses mean sensitive. The models are the same either way.",
        "by the measure's name")
    aliases: str | None = parsing(
        None, "cohort samples",
        "Other names of cell lines: a table with the columns `alias` and `cell_line`, or DepMap's "
        "Model.csv, which gives tissues too.", file=True)
    tissues: str | None = parsing(
        None, "cohort samples",
        "Each line's tissue: a table with the columns `cell_line` and `tissue`, or DepMap's or "
        "GDSC's list of lines.", file=True)
    log_expression: bool | None = parsing(
        None, "cohort",
        "Whether to replace each expression value x by log2(1 + x), once counts are corrected for "
        "depth.", "for each sample that is [not logged](../docs/inputs.md#scales)")
    max_missing_expression: float = parsing(
        0.2, "cohort compounds genes all_genes evidence",
        "A gene is not used if it is missing in more than this share of the training lines.",
        ge=0, le=1)

    compound_filter: bool | None = which(
        None, "cohort compounds",
        "Leave out drugs that are inactive or unmeasured in many lines, as the paper does.",
        "off under `screen`; else on only for ActArea with 90% or more of all pairs measured")
    max_zeros: int = which(
        40, "cohort compounds",
        "That filter leaves out a drug if more than this many screened lines have a response of "
        "zero, or none.", ge=0)
    missing_as_zero: bool = which(
        False, "cohort compounds",
        "Count an unmeasured response as zero, as the paper probably did.")
    min_lines: int | None = which(
        None, "cohort compounds",
        "A drug is left out if fewer lines have both its response and expression. It also needs "
        "three lines for each fold.",
        "30; under `screen` half of all lines, from 15 to 30, whatever the folds", ge=6)

    protocol: Literal["paper", "strict", "screen"] = protocols(
        "paper", "cohort compounds choice methods enet",
        "How models are trained and tested. Use `screen` for your own screen; [the "
        "method](../docs/method.md#protocols) compares the three.")
    seed: int = protocols(
        1, "split paper",
        "Fixes every random choice, such as the folds, so that a run can be repeated.",
        ge=0, le=2**32 - 1)
    hold_out: Literal["lines", "tissues"] = protocols(
        "lines", "cohort compounds",
        "What is held out for testing. `tissues` tests each model on tissues that it has never "
        "seen.")
    n_folds: int = protocols(
        10, "cohort compounds split",
        "The lines are split into this many folds, and each is held out in turn. Under `screen` "
        "there are fewer if a fold would have under three lines.", ge=2)
    fold_table: str | None = protocols(
        None, "cohort",
        "[Your own folds](../docs/own-method.md#folds), in place of `n_folds`: a table with the "
        "columns `cell_line` and `fold`.", file=True)
    repeats: int = protocols(
        1, "folds",
        "How many [sets of folds](../docs/own-method.md#folds) are drawn. Each takes as long as "
        "the first, and steadies the scores.", ge=1)
    n_inner_folds: int = protocols(
        10, "enet", "The folds within the training lines, on which the elastic nets are tuned.",
        ge=2)
    n_genes: int = protocols(
        1000, "genes",
        "The paper's methods use this many genes: those most correlated with the response in the "
        "training lines.", ge=1)

    lam: float = nets(
        0.1, "enet ridge",
        "λ, the penalty that shrinks all coefficients, in both elastic nets and `ridge`.",
        gt=0)
    n_mu: int = nets(
        10, "enet",
        "How many values of μ are tried. μ is the penalty that favours few genes. The values rise "
        "by a constant factor towards μ_max, at which no gene is left.", ge=1)
    mu_ratio: float = nets(
        0.01, "enet", "The lowest μ tried, as a fraction of μ_max.",
        gt=0, lt=1)
    tau_min: float = nets(
        None, "bayes",
        "The lowest τ tried. The higher τ is, the more the Bayesian elastic net resembles the "
        "ordinary one.", "1000 under `paper`, else 100", gt=0)
    tau_max: float = nets(
        1_000_000, "bayes", "The highest τ tried.", gt=0)
    taus_per_decade: int = nets(
        4, "bayes", "How many values of τ are tried in each factor of ten.", ge=1)
    final_mu: Literal["bayes", "ml"] = nets(
        "bayes", "bayes",
        "Whose tuned μ the final `bayes_enet` uses: its own, or that of `ml_enet`, as the paper "
        "prints it.")
    solver_tol: float = nets(
        4e-5, "enet",
        "The [solver's tolerance](../docs/library.md#accuracy) while tuning, for the μ and τ that "
        "may win. The final fit's is 1,000 times smaller.", gt=0, le=0.1)
    ridge_min: float = nets(
        0.001, "ridge_grid",
        "The lowest penalty that `ridge_tuned` tries, divided by the number of genes.",
        gt=0)
    ridge_max: float = nets(
        100, "ridge_grid", "The highest penalty that it tries, divided by the number of genes.",
        gt=0)
    n_ridge: int = nets(
        21, "ridge_grid", "How many penalties it tries.", ge=1)

    horseshoe_sweeps: int = samplers(
        1200, "horseshoe",
        "The length of each of the 16 chains of `horseshoe`. They run up to four times as long "
        "while they disagree (R-hat above 1.1).", ge=4)
    horseshoe_burn_in: int = samplers(
        300, "horseshoe", "The sweeps of `horseshoe` that are discarded first.", ge=0)
    lasso_sweeps: int = samplers(
        300, "lasso", "The length of each chain of `bayes_lasso`, which may grow in the same way.",
        ge=4)
    lasso_burn_in: int = samplers(
        100, "lasso", "The sweeps of `bayes_lasso` that are discarded first.", ge=0)
    bayesreg_samples: int = samplers(
        1000, "bayesreg",
        "The draws that the R package bayesreg keeps. These three defaults are its own.", ge=4)
    bayesreg_burn_in: int = samplers(
        1000, "bayesreg", "The sweeps that bayesreg discards first.", ge=1)
    bayesreg_thin: int = samplers(
        5, "bayesreg", "bayesreg keeps one draw in this many sweeps.", ge=1)

    interval_level: float = reporting(
        0.9, "intervals", "The share of responses that the prediction intervals should contain.",
        gt=0, lt=1)
    confidence_level: float = reporting(
        0.95, "comparison", "The confidence level for the limits of r, and for comparing methods.",
        gt=0, lt=1)
    false_discovery_rate: float = reporting(
        0.1, "evidence",
        "The share of false findings that is accepted among the drugs called predictable, and "
        "among the genes found.", gt=0, lt=1)
    genes_of_interest: list[str] | None = reporting(
        None, "evidence",
        "Genes to [test first](../docs/method.md#genes-with-evidence). Choose them before you look "
        "at the results.", split=True)
    stability_top: int = reporting(
        20, "biomarkers",
        "A gene counts as stable in a fold if it is among this many top genes there.", ge=1)
    platform: str | None = reporting(
        "auto", "annotation samples",
        "A GEO platform record (path or URL), which says which gene each probe measures. `auto` "
        "fetches it if `expression` is at GEO, but for the paper's, whose ids need none.",
        file=True)
    gene_info: str | None = reporting(
        None, "annotation samples cohort",
        "NCBI's gene_info file, or `ncbi` to download it. It is used to name genes, and to match "
        "different kinds of gene id.", "none, but `ncbi` if `expression` is at GEO",
        file=True)
    drug_targets: str | None = reporting(
        None, "targets",
        "Each drug's targets: a table with the columns `drug`, `target` and `pathway`, or GDSC's "
        "list of compounds.", file=True)
    figure_dpi: int = reporting(
        130, "style", "The resolution of PNG figures, in dots per inch.", ge=30, le=1200)
    figure_font_size: float = reporting(
        9, "style", "The size of the text in figures, in points.", ge=4, le=24)
    n_mu_dense: int = reporting(
        20, "dense_grid", "How many values of μ the paper's Figure 3b–d shows.", ge=2)
    leukemia: str = reporting(
        _LEUKEMIA, "paper", "`leukemia_small.csv` (path or URL), for the paper's Figures 1 and 2.",
        "Efron and Hastie's site", min_length=1, file=True)

    download_retries: int = downloads(
        4, "download", "How many more times a download is tried while it gets no further.",
        ge=0)
    download_backoff: float = downloads(
        2, "download", "The seconds to wait before trying again. The wait doubles each time.",
        ge=0)
    download_timeout: float = downloads(
        60, "download", "A try ends if the server is silent for this many seconds.",
        gt=0)
    checksums: dict[str, str] = downloads(
        {_WORKBOOK: _WORKBOOK_SHA256}, "cohort screen download samples",
        "The sha256 that each URL's file must have. Any other download is only checked for "
        "damage.",
        "the workbook's")
# fmt: on


KEYS: dict[str, Key] = {
    field.name: field.metadata["key"]
    for section in _SECTIONS
    for field in fields(Settings)
    if field.metadata["key"].section == section.title
}


def keys_of(topics: str) -> tuple[str, ...]:
    """Return the config keys that have any of these topics, which are separated by spaces."""
    wanted = set(topics.split())
    if absent := wanted - {topic for key in KEYS.values() for topic in key.topics}:
        raise KeyError(f"no setting has the topic {absent.pop()!r}")
    return tuple(name for name, key in KEYS.items() if wanted.intersection(key.topics))
