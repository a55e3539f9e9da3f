from functools import cache

from snakemake.exceptions import IncompleteCheckpointException

from drugscreen.evaluate.paper_study import example_folder, papers_example, shows_figure3
from drugscreen.learn.methods import (
    gene_methods,
    methods_of,
    methods_of_biomarkers,
    trained_methods,
)
from drugscreen.pipeline.fit_rules import method_pattern, methods_of_rule, rule_of
from drugscreen.pipeline.notices import narrowing_notice
from drugscreen.pipeline.resources import megabytes_for, minutes_for_every_drug
from drugscreen.pipeline.sources import announce_default_download, is_due
from drugscreen.pipeline.steps import STEPS
from drugscreen.ranking.folds import with_ranking_folds
from drugscreen.settings.loading import require_sample_kind
from drugscreen.sources.locations import SIMULATED
from drugscreen.sources.public_sets import PUBLIC_FILES

GENE_METHODS = gene_methods(SETTINGS)
REFERENCE = [OUT.reference] if SETTINGS.reference else []
COHORT = [OUT.cohort, OUT.arrays, OUT.expression, *REFERENCE]
NEW_SAMPLES = [
    OUT.transfer.samples,
    OUT.transfer.predictions,
    OUT.transfer.scores,
    OUT.transfer.notes,
    OUT.transfer.figure,
]
NORMALISED = [OUT.doses.viability, OUT.doses.about_viability, OUT.doses.plates]
CURVES = [
    OUT.doses.curves,
    OUT.doses.experiments,
    OUT.doses.shapes,
    OUT.doses.outliers,
    OUT.doses.drugs,
    OUT.doses.about_curves,
]
SHIFTS = [OUT.doses.shifts, OUT.doses.about_shifts]
ANY_SHIFTS = SHIFTS if SETTINGS.compare_to else []
RANKING_MODELS = [
    OUT.record("rank_fit", f"fold{fold}") for fold in (0, *with_ranking_folds(SETTINGS).folds)
]
RANKING = [OUT.ranking.table, OUT.ranking.genes, OUT.ranking.pathways, OUT.ranking.similar_lines]
DUE = set()  # the records of the jobs that have a fit to make
FIT_JOB = OUT.record("fit/{folds}/{method}", "{batch}")
DRUG_CAPTION = workflow.current_basedir.join("../report/drug.rst")
ALL_DRUGS = "all.drugs"  # in the name of a job that is only outlined; no folder has a point
TRAINING_ENV = R_ENV if any(METHODS[m].external for m in trained_methods(SETTINGS)) else ENV


wildcard_constraints:
    drug=r"[A-Za-z0-9_-]+",
    batch=r"[A-Za-z0-9_.-]+",
    fold=r"[1-9]\d*",
    folds=r"fold[\d+]+|folds",
    method=r"[\w+]+",


def sources(step):
    """The files that the config names for a step. The content of a user's counts, not its date.

    One that a rule makes is never `ancient`. If that rule ran while its output was there, Snakemake
    would drop every job that follows.
    """

    def paths(wildcards):
        found = PLAN.source_files(*PLAN.files_of(step), must_exist=STANDALONE)
        return [path if may_be_made(path) else ancient(path) for path in found]

    return paths


def may_be_made(path):
    """In a module, any file may be made by the importing workflow's rules."""
    return not STANDALONE or any(map(Path(path).is_relative_to, (OUT.downloads, OUT.simulated)))


def cohort_sources(wildcards):
    if SCHEDULER.is_planning:
        announce_default_download(OUT, SETTINGS)
    return sources("intersect_lines")(wildcards)


def guarded(wildcards):
    """For a rule with no other input function, so that its files are checked as all others are."""
    SCHEDULER.attach()
    return []


def public_outdated(wildcards):
    due = SCHEDULER.is_planning and is_due(OUT.root, PLAN.public_file(wildcards.name))
    return SCHEDULER.run_if(due, OUT.receipt(wildcards.name))


def if_wells(paths):
    def of_this_screen(wildcards):
        if PLAN.has_wells() is None:
            checkpoints.response_at_hand.get()
        return paths if PLAN.has_wells() else []

    return of_this_screen


def curves_to_compare(wildcards):
    if not SETTINGS.compare_to:
        raise WorkflowError(
            "shifts.tsv needs a line or treatment to compare with. Set `compare_to`."
        )
    return CURVES


def biomarker_methods():
    if not (methods := methods_of_biomarkers(SETTINGS)):
        raise InputError("`tissue_mean` uses no genes, so it has no biomarkers. Add to `methods`.")
    return methods


def new_sources(wildcards):
    if not SETTINGS.new_expression:
        raise WorkflowError("This target needs samples to predict. Set `new_expression`.")
    return sources("transfer_samples")(wildcards)


def cohort_data(wildcards):
    """A fit follows the content of its own drug's data, and not the date of these files."""
    checkpoints.filter_compounds.get()
    return [ancient(str(path)) for path in COHORT]


def ranking_data(wildcards):
    """Further samples with the same genes leave the models as they are."""
    if SETTINGS.protocol != "screen":
        raise WorkflowError("Drugs are ranked on folds that they all share. Set protocol=screen.")
    require_sample_kind(SETTINGS.sample_kind)
    checkpoints.shared_genes.get()
    return [ancient(str(OUT.ranking.shared_genes)), *cohort_data(wildcards)]


def for_each_drug(path):
    def paths(wildcards):
        checkpoints.filter_compounds.get()
        return [path(drug) for drug in PLAN.folders()]

    return paths


def for_example_drug(path):
    """A file of the drug of Figure 3b–d: the paper's, or else the best predicted."""

    def paths(wildcards):
        if not shows_figure3(SETTINGS):
            return []
        checkpoints.filter_compounds.get()
        if not papers_example(PLAN):
            checkpoints.aggregate.get()
            if not PLAN.is_current("aggregate"):  # this is asked again once that has run
                return []
        return [path(example_folder(PLAN))]

    return paths


def need(step):
    NEEDED.add(step)
    events.emit("step", name=step)


def outdated(step):
    """A step runs when its record is not what it would be now."""

    def run_if_due(wildcards):
        SCHEDULER.attach()
        if wildcards or STEPS[step].reads_fits:
            checkpoints.filter_compounds.get()
        need(step)
        due = SCHEDULER.is_planning and not PLAN.is_current(step, *wildcards)
        return SCHEDULER.run_if(due, OUT.record(step, *wildcards))

    return run_if_due


def drug_figure_outdated(wildcards):
    checkpoints.filter_compounds.get()
    drug = PLAN.drug(wildcards.drug)
    if drug.folder not in PLAN.folders():
        raise InputError(f"`drugs` leaves {drug.label} out of this run, so it has no figure.")
    return outdated("drug_figure")(wildcards)


def drawn_drug_figures(wildcards):
    """For `snakemake --report`. They are made by the rule `report`, which cannot declare them."""
    folder = OUT.figures / "drugs"
    if not folder.is_dir():
        return []
    return report(ancient(folder), caption=DRUG_CAPTION, category="Drugs", patterns=["{name}.png"])


def only_target(wildcards):
    """Snakemake would run `clean` beside the other targets, and not before them."""
    if len(SCHEDULER.targets) > 1:
        raise InputError("Run the target `clean` by itself, and then the others.")
    SCHEDULER.attach()
    need("clean")
    return []


def settings_of(step):
    return lambda wildcards: PLAN.shown_settings(step)


@cache
def work(rule, methods):
    are_models = rule == "train_model"
    found = PLAN.work(list(methods), [None] if are_models else PLAN.folds)
    need(rule)
    events.emit("planned", cost=found.seconds)
    for reason, count in found.reasons.items():
        logger.info(f"To fit: {count:,}, as there is {reason} ({rule}).")
    return found


def jobs(rule, methods):
    """The records of a rule's jobs for these methods.

    A job is left out if it never ran and its fits are current, as after narrowing a run.
    """
    if not methods:
        return []
    found = work(rule, tuple(methods))
    forced = SCHEDULER.is_forced([getattr(rules, rule)])
    DUE.update(found.due)
    return [path for path in found.jobs if forced or path in found.due or path.exists()]


def fit_jobs(wildcards):
    checkpoints.filter_compounds.get()
    announce_narrowing()
    return [job for rule in FIT_RULES for job in jobs(rule, methods_of_rule(rule, PLAN.methods))]


def model_jobs(methods):
    def records(wildcards):
        checkpoints.filter_compounds.get()
        return jobs("train_model", methods())

    return records


@cache
def announce_narrowing():
    if SCHEDULER.is_planning and (notice := narrowing_notice(PLAN)):
        events.announce(notice)


def fits_in_outline(wildcards):
    """Until the drugs are known, one job stands for each rule's.

    So --rulegraph and a dry run show the whole protocol. These jobs never run, as Snakemake drops
    them after the checkpoint.
    """
    try:
        checkpoints.filter_compounds.get()
        return []
    except IncompleteCheckpointException:
        NEEDED.update(map(rule_of, methods_of(SETTINGS)))
        names = ["+".join(methods_of_rule(name, methods_of(SETTINGS))) for name in FIT_RULES]
        return [
            str(FIT_JOB).format(folds="folds", method=name, batch=ALL_DRUGS)
            for name in filter(None, names)
        ]


def any_selected_genes(wildcards):
    checkpoints.filter_compounds.get()
    return [OUT.selected_genes] if any(METHODS[m].selects_genes for m in PLAN.methods) else []


def selected_genes(wildcards):
    """A job with no fit to make is spared, however new the table of genes is."""
    methods = wildcards.method.split("+")
    if not any(METHODS[method].selects_genes for method in methods):
        return []
    is_forced = SCHEDULER.is_forced([getattr(rules, rule_of(methods[0]))])
    will_run = is_forced or job_record(wildcards) in DUE or wildcards.batch == ALL_DRUGS
    return OUT.selected_genes if will_run else ancient(str(OUT.selected_genes))


def job_record(wildcards):
    folds = wildcards.get("folds", "").removeprefix("fold")
    return OUT.job(folds, wildcards.method, wildcards.batch)


def fits_outdated(wildcards):
    return SCHEDULER.run_if(job_record(wildcards) in DUE, job_record(wildcards))


def drugs_in_batch(wildcards):
    if wildcards.batch == ALL_DRUGS:
        return []
    checkpoints.filter_compounds.get()
    return list(PLAN.batch(wildcards.method, wildcards.batch).folders)


def memory(wildcards, input, attempt):
    """Megabytes for a job, from the size of its inputs. Each retry doubles them."""
    return megabytes_for(PLAN, input) * 2 ** (attempt - 1)


def minutes_for_all_drugs(wildcards, attempt):
    """For a job that fits every drug, and so is not packed to a size as the study's are."""
    return minutes_for_every_drug(PLAN) * 2 ** (attempt - 1)


def env_of_method(wildcards):
    methods = [METHODS.get(name) for name in wildcards.method.split("+")]
    return R_ENV if any(method and method.external for method in methods) else ENV


def fit_outdated(wildcards):
    checkpoints.filter_compounds.get()
    fit = wildcards.drug, wildcards.get("fold"), wildcards.method
    return SCHEDULER.run_if(not PLAN.fit_is_current(*fit), OUT.fit(*fit))
