rule transfer_samples:
    """Read the new samples, match their genes and lines, and harmonise them."""
    input:
        unpack(sources("transfer_samples")),
        are_given=requires(
            SETTINGS.new_expression, "Set `new_expression` to the samples to predict."
        ),
        has_models=requires(
            trained_methods(SETTINGS),
            "Add a built-in method to `methods`: no other keeps a model.",
        ),
        cohort=[*COHORT, *rules.intersect_lines.output],
    output:
        RESULTS / "transfer/work/samples.npz",
        RESULTS / "transfer/genes.tsv",
        stamp=STAMPS / "transfer_samples.json",
    log:
        RESULTS / "logs/transfer_samples.log",
    benchmark:
        RESULTS / "benchmarks/transfer_samples.tsv"
    localrule: IN_STORAGE
    conda:
        ENV
    resources:
        mem_mb=memory_to_read("transfer_samples"),
    params:
        made_from=made_from("transfer_samples"),
    script:
        "../scripts/transfer_samples.py"


rule transfer_fit:
    """Fit on the shared genes, and predict the samples that one fold holds out. Fold 0 is all lines."""
    input:
        rules.transfer_samples.output,
        COHORT,
    output:
        RESULTS / "transfer/work/fold{held}.tsv",
        stamp=STAMPS / "transfer_fit/{held}.json",
    log:
        RESULTS / "logs/transfer_fit/{held}.log",
    benchmark:
        RESULTS / "benchmarks/transfer_fit/{held}.tsv"
    conda:
        TRAINING_ENV
    resources:
        mem_mb=memory,
        runtime=minutes("transfer_fit"),
    params:
        made_from=made_from("transfer_fit"),
    script:
        "../scripts/transfer_fit.py"


rule transfer_report:
    """Gather the predictions, score them, and write their page."""
    input:
        unpack(sources("transfer_report")),
        parts=for_each_held_out(
            [RESULTS / "transfer/work/fold{held}.tsv", STAMPS / "transfer_fit/{held}.json"],
            SETTINGS.n_folds,
        ),
        samples=rules.transfer_samples.output,
        cohort=COHORT + RECEIPTS,
    output:
        expand(RESULTS / "transfer/{name}", name=["predictions.tsv", "scores.tsv", "account.json"]),
        expand(RESULTS / "transfer/{name}", name=["report.html", "cohorts.png", "cohorts.pdf"]),
        stamp=STAMPS / "transfer_report.json",
    log:
        RESULTS / "logs/transfer_report.log",
    localrule: True
    conda:
        ENV
    params:
        made_from=made_from("transfer_report"),
    script:
        "../scripts/transfer_report.py"
