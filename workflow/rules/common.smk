import atexit

from snakemake.exceptions import IncompleteCheckpointException, InputOpenException

from drugscreen.core.matrix import IN_FULL
from drugscreen.evaluate.paper_study import example_drug_id, papers_example, shows_figure3
from drugscreen.models.catalog import fold_numbers, stored_description
from drugscreen.models.registry import (
    drugs_share_work,
    gene_methods,
    known_methods,
    lead_method,
    methods_of,
    methods_of_biomarkers,
    methods_of_rule,
)
from drugscreen.pipeline import events, fit_jobs
from drugscreen.pipeline.fit_jobs import FitJob
from drugscreen.pipeline.sources import may_hold_wells, receipts, source_inputs
from drugscreen.pipeline.steps import Stamp, step_params
from drugscreen.pipeline.steps import sources_of
from drugscreen.settings import with_ranking_folds
from drugscreen.settings import require_sample_kind
from drugscreen.settings.extra_methods import with_files
from drugscreen.datasets.locations import local_path
from drugscreen.store.files import checksum, digest, on_disk, read_json

KNOWN = known_methods(SETTINGS)
REFERENCE = [RESULTS / "data/reference.npz"] if SETTINGS.reference else []
COHORT_FILES = REFERENCE + [
    RESULTS / "data" / name
    for name in ("cohort.json", "cohort.npz", "expression.npy", "drugs.tsv", "check.txt")
]
COHORT = [*COHORT_FILES, STAMPS / "filter_compounds.json"]
SELECTED_GENES = [RESULTS / "selected_genes.tsv", RESULTS / "data/selected_genes.json"]
SHARED_GENES = RESULTS / "transfer/work/shared_genes.json"
RECEIPTS = receipts(SETTINGS)  # of public files, for the credits on a page
EACH_DRUG = "each.drug"  # stands for the drugs until they are known
LAST_READ = {}  # by checkpoint
NEEDED = set()  # the steps behind the targets, for the summary at the end


def sources(step):
    """The files that the config names for a step. A user's counts by its content, not its date."""

    def declared(source):
        if not source.is_the_users:
            return source.path
        path = source.path if source.is_under_prefix else local(str(source.path))
        return ancient(path) if STANDALONE else path

    return lambda wildcards: {
        source.key: declared(source)
        for source in source_inputs(step, OUT, SETTINGS, STANDALONE and not IN_STORAGE)
    }


def reported(path, category):
    """An output that is in Snakemake's own report, with the caption of the same name."""
    return report(path, caption=f"../report/{path.stem}.rst", category=category)


def files_of(rule):
    """A rule's outputs, for a target. The S3 plugin does not find a folder made in the same run."""
    return [path for path in rule.output if Path(path).suffix or not IN_STORAGE]


def need(*steps):
    NEEDED.update(steps)
    events.emit("steps", names=steps)


def made_from(step):
    """A step's params: its revision and settings, and the checksums of its source files."""

    def params(wildcards):
        need(step)
        return step_params(step, OUT.stamp(step, *wildcards), OUT, SETTINGS)

    return params


def checked(step):
    """For a target: its last step's stamp, and a check of that stamp if it is now out of date.

    Snakemake then normally redoes the step, and the check passes.
    """

    def paths(wildcards):
        stamp = Stamp.read(OUT.stamp(step))
        need(*(stamp.origins if stamp else ()))
        is_in_doubt = stamp and stamp.outdated_steps(OUT, SETTINGS)
        return [STAMPS / f"{step}.json", *([STAMPS / f"{step}.checked"] if is_in_doubt else [])]

    return paths


def checkpoint_file(checkpoint, name, read):
    """Read an output of a checkpoint, once that has run.

    Opening it in an input function brings it from any storage. Snakemake may delete that copy before
    it asks for params. Or it may leave it, and in the next run take it to be write-protected.
    """
    path = getattr(getattr(checkpoints, checkpoint).get().output, name)
    if checkpoint not in LAST_READ or Path(path).exists():
        with path.open():
            if IN_STORAGE and workflow.is_main_process and checkpoint not in LAST_READ:
                atexit.register(Path(path).unlink, missing_ok=True)
            LAST_READ[checkpoint] = read(Path(path))
    return LAST_READ[checkpoint]


def catalog():
    """The run's drugs, folds and methods, once the cohort is stored."""
    return FitCatalog(
        OUT, SETTINGS, checkpoint_file("filter_compounds", "cohort", stored_description)
    )


def if_wells(paths):
    """These paths, if the screen holds raw wells."""
    if not may_hold_wells(SETTINGS.response):
        return []
    return lambda wildcards: [
        rules.detect_wells.output.kind,
        *(paths if checkpoint_file("detect_wells", "kind", read_json)["has_wells"] else []),
    ]


def requires(setting, remedy):
    def no_files(wildcards):
        if not setting:
            raise InputError(f"This target lacks a setting. {remedy}")
        return []

    return no_files


def require_ranking(wildcards):
    if SETTINGS.protocol != "screen":
        raise InputError("Drugs are ranked on folds that they all share. Set protocol=screen.")
    require_sample_kind(SETTINGS.sample_kind)
    return []


def ranking_inputs(wildcards):
    ranking_data(wildcards)  # waits for the checkpoints that the params read
    return ancient([*COHORT_FILES, SHARED_GENES])


def ranking_data(wildcards):
    """Further samples with the same genes leave a ranking's models as they are."""
    fingerprint = catalog().fingerprint(CHOSEN_DRUGS, lead_method(SETTINGS))
    return digest(fingerprint, checkpoint_file("shared_genes", "genes", checksum))


def for_each_held_out(patterns, n_folds):
    """Files of fold 0, which is all lines, and of this many folds or else those of `fold_table`."""

    def paths(wildcards):
        count = catalog().n_folds if SETTINGS.fold_table else n_folds
        return expand(patterns, held=range(count + 1))

    return paths


def for_each_drug(pattern):
    return lambda wildcards: expand(pattern, drug=catalog().drug_ids())


def for_example_drug(*patterns):
    """Files of the drug of Figure 3b–d: the paper's, or else the best predicted."""

    def paths(wildcards):
        if not shows_figure3(SETTINGS):
            return []
        drug = papers_example(catalog()) or checkpoint_file(
            "aggregate", "summary", lambda summary: example_drug_id(catalog(), summary)
        )
        return expand(patterns, drug=drug)

    return paths


def fit_files(methods, folds):
    """The files of these methods' fits of the run's drugs. The fold None gives their models."""
    return [RESULTS / path.relative_to(OUT.root) for path in catalog().files(methods, folds)]


def study_fits(wildcards):
    return fit_files(catalog().methods, catalog().folds)


def fits_or_outline(wildcards):
    """Until the drugs are known, one job stands for each rule's, so --rulegraph shows them all."""
    try:
        if notice := catalog().narrowing_notice():
            events.announce(notice)
        return study_fits(wildcards)
    except IncompleteCheckpointException:
        fold = min(SETTINGS.folds or [1])
        return [RESULTS / f"fits/{EACH_DRUG}/fold{fold}/{m}.npz" for m in methods_of(SETTINGS)]


def fits_and_models(methods):
    return lambda wildcards: fit_files(methods, [None, *catalog().folds])


def trained_models(wildcards):
    need("train")
    return fit_files(catalog().trained, [None])


def any_selected_genes(wildcards):
    selects = any(KNOWN[method].reads_selected_genes for method in catalog().methods)
    return rules.select_genes.output if selects else []


def methods(rule):
    return methods_of_rule(rule, SETTINGS)


def environment_of(extra):
    """An extra method's own conda environment, or else ours."""
    entry = with_files(KNOWN[extra].entry, lambda path: str(Path(path).expanduser().absolute()))
    return entry.get("conda", R_ENV if KNOWN[extra].external else ENV)


def script_of(extra):
    return f"../scripts/{'fit_in_environment' if 'conda' in KNOWN[extra].entry else 'fit'}.py"


def fit_fingerprints(rule):
    return lambda wildcards: FitJob(catalog(), rule, wildcards).fingerprints()


def fit_inputs(rule):
    """A fitting job's inputs. They are `ancient`, as its params say whether their content counts.

    Snakemake has params only of the jobs that it has run itself. So the cohort's stamp is not
    `ancient` if one of the job's stored fits is out of date.
    """
    selects = any(KNOWN[method].reads_selected_genes for method in methods(rule))

    def cohort_stamp(wildcards):
        job, stamp = FitJob(catalog(), rule, wildcards), STAMPS / "filter_compounds.json"
        if job.drugs == EACH_DRUG:
            return []
        if selects:
            checkpoints.select_genes.get()
        if job.folds == [None]:
            checkpoints.describe_training.get()
        return stamp if job.has_outdated_fits() else ancient(stamp)

    return [ancient(COHORT_FILES + (SELECTED_GENES if selects else [])), cohort_stamp]


def size_of_job(rule, wildcards):
    """The cohort's lines, the job's methods, and its fits by each. None count until they are known."""
    try:
        job = FitJob(catalog(), rule, wildcards)
    except (IncompleteCheckpointException, InputOpenException):
        return 0, [], 0
    return job.catalog.description.n_lines, job.methods, len(job.drug_ids) * len(job.folds)


def memory(wildcards, input, attempt):
    """Megabytes for a job on the cohort. Each retry doubles a job's memory and time."""
    lines, *_ = size_of_job(None, wildcards)
    return fit_jobs.megabytes_to_fit(input.size_mb, lines) * 2 ** (attempt - 1)


def memory_to_read(step):
    def megabytes(wildcards, attempt):
        files = [on_disk(local_path(OUT, one)) for one in sources_of(step, SETTINGS).values()]
        return fit_jobs.megabytes_to_read(files) * 2 ** (attempt - 1)

    return megabytes


def minutes(rule):
    def for_its_fits(wildcards, input, attempt):
        _, names, fits = size_of_job(rule, wildcards)
        return fit_jobs.minutes_to_fit(input.size_mb, map(KNOWN.get, names), fits) * 2 ** (
            attempt - 1
        )

    return for_its_fits
