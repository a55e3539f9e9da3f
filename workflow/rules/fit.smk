# Each fit is stored as fits/<drug>/fold<k>/<method>.npz. Snakemake deletes a job's outputs when it
# starts or fails, so a job of many fits declares only its record: it stores each fit as it goes,
# and spares those that are current.


rule select_genes:
    """For each drug and outer fold, the genes most correlated with the training lines' response."""
    input:
        cohort=COHORT,
        outdated=outdated("select_genes"),
    output:
        genes=OUT.selected_genes,
        places=OUT.selection_index,
        record=OUT.record("select_genes"),
    log:
        OUT.logs / "select_genes.log",
    conda:
        ENV
    resources:
        mem_mb=memory,
    params:
        n_genes=SETTINGS.n_genes,
        n_folds=SETTINGS.n_folds,
        seed=SETTINGS.seed,
    script:
        "../scripts/select_genes.py"


rule tune_elastic_net:
    """Inner cross-validation over the grid of μ and τ, and the final Bayesian and ML fits."""
    input:
        cohort=cohort_data,
        selected_genes=selected_genes,
        outdated=fits_outdated,
    output:
        record=FIT_JOB,
    log:
        OUT.logs / "tune_elastic_net/{folds}/{method}/{batch}.log",
    wildcard_constraints:
        method=method_pattern("tune_elastic_net"),
    conda:
        ENV
    resources:
        mem_mb=memory,
    params:
        batch=drugs_in_batch,
        lam=SETTINGS.lam,
        n_inner_folds=SETTINGS.n_inner_folds,
        n_mu=SETTINGS.n_mu,
        tau_min=SETTINGS.tau_min,
        tau_max=SETTINGS.tau_max,
        taus_per_decade=SETTINGS.taus_per_decade,
    script:
        "../scripts/tune_elastic_net.py"


rule fit_baselines:
    """Ridge regression; under other protocols also tuned ridge and the tissue mean."""
    input:
        cohort=cohort_data,
        selected_genes=selected_genes,
        outdated=fits_outdated,
    output:
        record=FIT_JOB,
    log:
        OUT.logs / "fit_baselines/{folds}/{method}/{batch}.log",
    wildcard_constraints:
        method=method_pattern("fit_baselines"),
    conda:
        ENV
    resources:
        mem_mb=memory,
    params:
        batch=drugs_in_batch,
    script:
        "../scripts/fit_baselines.py"


rule run_samplers:
    """The horseshoe and the Bayesian lasso, by Gibbs sampling."""
    input:
        cohort=cohort_data,
        selected_genes=selected_genes,
        outdated=fits_outdated,
    output:
        record=FIT_JOB,
    log:
        OUT.logs / "run_samplers/{folds}/{method}/{batch}.log",
    wildcard_constraints:
        method=method_pattern("run_samplers"),
    conda:
        ENV
    resources:
        mem_mb=memory,
    params:
        batch=drugs_in_batch,
        horseshoe_sweeps=SETTINGS.horseshoe_sweeps,
        lasso_sweeps=SETTINGS.lasso_sweeps,
    script:
        "../scripts/run_samplers.py"


rule run_bayesreg:
    """The same two models by the R package bayesreg, if `methods` names them."""
    input:
        cohort=cohort_data,
        selected_genes=selected_genes,
        outdated=fits_outdated,
    output:
        record=FIT_JOB,
    log:
        OUT.logs / "run_bayesreg/{folds}/{method}/{batch}.log",
    wildcard_constraints:
        method=method_pattern("run_bayesreg"),
    conda:
        R_ENV
    resources:
        mem_mb=memory,
    params:
        batch=drugs_in_batch,
        bayesreg_samples=SETTINGS.bayesreg_samples,
        bayesreg_burn_in=SETTINGS.bayesreg_burn_in,
        bayesreg_thin=SETTINGS.bayesreg_thin,
    script:
        "../scripts/run_bayesreg.py"


rule fit_ensemble:
    """The ensemble, on all genes. It leads under protocol=screen, and is not the paper's."""
    input:
        cohort=cohort_data,
        outdated=fits_outdated,
    output:
        record=FIT_JOB,
    log:
        OUT.logs / "fit_ensemble/{folds}/{method}/{batch}.log",
    wildcard_constraints:
        method=method_pattern("fit_ensemble"),
    conda:
        ENV
    resources:
        mem_mb=memory,
    params:
        batch=drugs_in_batch,
    script:
        "../scripts/fit_ensemble.py"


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
        env_of_method
    resources:
        mem_mb=memory,
    params:
        batch=drugs_in_batch,
    script:
        "../scripts/train_model.py"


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
        env_of_method
    resources:
        mem_mb=memory,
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
        env_of_method
    resources:
        mem_mb=memory,
    script:
        "../scripts/one_fit.py"
