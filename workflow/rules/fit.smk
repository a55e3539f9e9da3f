# A slow method has a job for each drug and fold, and a quick one for each drug. Under `screen` the
# quick ones share work between drugs, so they have a job for each fold, whose {drug} is all.drugs.
# The folds of a `fold_table` are not known ahead, so each has its own job too.
BY_FOLD = SETTINGS.protocol == "screen" or SETTINGS.fold_table
QUICK_FOLDS = ["{fold}"] if BY_FOLD else fold_numbers(SETTINGS, SETTINGS.n_folds)
QUICK_JOB = "{drug}/fold{fold}" if BY_FOLD else "{drug}"


checkpoint select_genes:
    """For each drug and outer fold, the genes most correlated with the training lines' response.

    It is a checkpoint so that Snakemake then looks again at the jobs to which it is `ancient`.
    """
    input:
        COHORT,
    output:
        stamp=STAMPS / "select_genes.json",
        genes=RESULTS / "selected_genes.tsv",
        index=RESULTS / "data/selected_genes.json",
    log:
        RESULTS / "logs/select_genes.log",
    benchmark:
        RESULTS / "benchmarks/select_genes.tsv"
    conda:
        ENV
    resources:
        mem_mb=memory,
    params:
        made_from=made_from("select_genes"),
    script:
        "../scripts/select_genes.py"


rule tune_elastic_net:
    """Inner cross-validation over the grid of μ and τ, and the final Bayesian and ML fits."""
    input:
        fit_inputs("tune_elastic_net"),
    output:
        expand(
            RESULTS / "fits/{{drug}}/fold{{fold}}/{method}.npz", method=methods("tune_elastic_net")
        ),
    log:
        RESULTS / "logs/tune_elastic_net/{drug}/fold{fold}.log",
    benchmark:
        RESULTS / "benchmarks/tune_elastic_net/{drug}/fold{fold}.tsv"
    group:
        "tune_elastic_net"
    conda:
        ENV
    resources:
        mem_mb=memory,
        runtime=minutes("tune_elastic_net"),
    params:
        fingerprints=fit_fingerprints("tune_elastic_net"),
    script:
        "../scripts/fit.py"


rule fit_baselines:
    """Ridge regression; under other protocols also tuned ridge and the tissue mean."""
    input:
        fit_inputs("fit_baselines"),
    output:
        expand(
            RESULTS / "fits/{{drug}}/fold{fold}/{method}.npz",
            fold=QUICK_FOLDS,
            method=methods("fit_baselines"),
        ),
    log:
        RESULTS / f"logs/fit_baselines/{QUICK_JOB}.log",
    benchmark:
        RESULTS / f"benchmarks/fit_baselines/{QUICK_JOB}.tsv"
    group:
        "fit_baselines"
    conda:
        ENV
    resources:
        mem_mb=memory,
        runtime=minutes("fit_baselines"),
    params:
        fingerprints=fit_fingerprints("fit_baselines"),
    script:
        "../scripts/fit.py"


rule run_samplers:
    """The horseshoe and the Bayesian lasso, by Gibbs sampling."""
    input:
        fit_inputs("run_samplers"),
    output:
        expand(RESULTS / "fits/{{drug}}/fold{{fold}}/{method}.npz", method=methods("run_samplers")),
    log:
        RESULTS / "logs/run_samplers/{drug}/fold{fold}.log",
    benchmark:
        RESULTS / "benchmarks/run_samplers/{drug}/fold{fold}.tsv"
    group:
        "run_samplers"
    conda:
        ENV
    resources:
        mem_mb=memory,
        runtime=minutes("run_samplers"),
    params:
        fingerprints=fit_fingerprints("run_samplers"),
    script:
        "../scripts/fit.py"


rule run_bayesreg:
    """The same two models by the R package bayesreg, if `methods` names them."""
    input:
        fit_inputs("run_bayesreg"),
    output:
        RESULTS / "fits/{drug}/fold{fold}/{method}.npz",
    log:
        RESULTS / "logs/run_bayesreg/{drug}/fold{fold}/{method}.log",
    benchmark:
        RESULTS / "benchmarks/run_bayesreg/{drug}/fold{fold}/{method}.tsv"
    wildcard_constraints:
        method="|".join(methods("run_bayesreg")),
    priority: 1  # so that a run without R stops early
    conda:
        R_ENV
    resources:
        mem_mb=memory,
        runtime=minutes("run_bayesreg"),
    params:
        fingerprints=fit_fingerprints("run_bayesreg"),
    script:
        "../scripts/fit.py"


rule tune_logistic_net:
    """The Bayesian logistic net, for a response of two classes."""
    input:
        fit_inputs("tune_logistic_net"),
    output:
        expand(
            RESULTS / "fits/{{drug}}/fold{{fold}}/{method}.npz",
            method=methods("tune_logistic_net"),
        ),
    log:
        RESULTS / "logs/tune_logistic_net/{drug}/fold{fold}.log",
    benchmark:
        RESULTS / "benchmarks/tune_logistic_net/{drug}/fold{fold}.tsv"
    group:
        "tune_logistic_net"
    conda:
        ENV
    resources:
        mem_mb=memory,
        runtime=minutes("tune_logistic_net"),
    params:
        fingerprints=fit_fingerprints("tune_logistic_net"),
    script:
        "../scripts/fit.py"


rule fit_ensemble:
    """The ensemble, on all genes. It leads under protocol=screen, and is not the paper's."""
    input:
        fit_inputs("fit_ensemble"),
    output:
        expand(
            RESULTS / "fits/{{drug}}/fold{fold}/{method}.npz",
            fold=QUICK_FOLDS,
            method=methods("fit_ensemble"),
        ),
    log:
        RESULTS / f"logs/fit_ensemble/{QUICK_JOB}.log",
    benchmark:
        RESULTS / f"benchmarks/fit_ensemble/{QUICK_JOB}.tsv"
    group:
        "fit_ensemble"
    conda:
        ENV
    resources:
        mem_mb=memory,
        runtime=minutes("fit_ensemble"),
    params:
        fingerprints=fit_fingerprints("fit_ensemble"),
    script:
        "../scripts/fit.py"


for extra in SETTINGS.extra_methods:

    rule:
        """A method of `extra_methods`: an estimator, a script, or a variant of a built-in one."""
        name:
            f"extra_{extra}"
        input:
            fit_inputs(f"extra_{extra}"),
        output:
            RESULTS / f"fits/{{drug}}/fold{{fold}}/{extra}.npz",
        log:
            RESULTS / f"logs/extra_{extra}/{{drug}}/fold{{fold}}.log",
        benchmark:
            RESULTS / f"benchmarks/extra_{extra}/{{drug}}/fold{{fold}}.tsv"
        priority: 1  # so that a fault in it shows early
        group:
            "extra_methods"
        localrule: IN_STORAGE
        conda:
            environment_of(extra)
        resources:
            mem_mb=memory,
            runtime=minutes(f"extra_{extra}"),
        params:
            fingerprints=fit_fingerprints(f"extra_{extra}"),
        script:
            script_of(extra)
