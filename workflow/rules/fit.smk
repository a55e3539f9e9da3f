# Snakemake deletes a job's outputs when it starts or fails. So a job of many fits has only its
# record as output: it stores each fit as it goes, and spares those that are current.


rule fit:
    """Several folds, drugs and methods, into fits/<drug>/fold<k>/<method>.npz."""
    input:
        cohort=cohort_data,
        outdated=fits_outdated,
    output:
        record=OUT.job("{folds}", "{method}", "{batch}"),
    log:
        OUT.logs / "fit/fold{folds}/{method}/{batch}.log",
    conda:
        ENV
    params:
        drugs=drugs_in_batch,
    script:
        "../scripts/fit.py"


rule train_model:
    """Several drugs and methods on all lines, into models/<drug>/<method>.npz."""
    input:
        cohort=cohort_data,
        outdated=fits_outdated,
    output:
        record=OUT.job(None, "{method}", "{batch}"),
    log:
        OUT.logs / "train_model/{method}/{batch}.log",
    conda:
        ENV
    params:
        drugs=drugs_in_batch,
    script:
        "../scripts/fit.py"


rule one_fit:
    """A single fit, when it is named as a target."""
    input:
        cohort=cohort_data,
        outdated=fit_outdated,
    output:
        fit=OUT.fit("{drug}", "{fold}", "{method}"),
    log:
        OUT.fit("{drug}", "{fold}", "{method}").with_suffix(".log"),
    conda:
        ENV
    script:
        "../scripts/one_fit.py"


rule one_model:
    """A single model, when it is named as a target."""
    input:
        cohort=cohort_data,
        outdated=fit_outdated,
    output:
        model=OUT.model("{drug}", "{method}"),
    log:
        OUT.logs / "train/{drug}/{method}.log",
    conda:
        ENV
    script:
        "../scripts/one_fit.py"
