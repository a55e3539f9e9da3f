rule transfer_samples:
    """Read the new samples, match their genes and lines, and harmonise them."""
    input:
        sources=new_sources,
        cohort=COHORT,
        identities=OUT.identities,
        genes=OUT.genes,
        outdated=outdated("transfer_samples"),
    output:
        samples=OUT.transfer.samples,
        genes=OUT.transfer.genes,
        record=OUT.record("transfer_samples"),
    log:
        OUT.logs / "transfer_samples.log",
    conda:
        ENV
    resources:
        mem_mb=memory,
    params:
        settings=settings_of("transfer_samples"),
    script:
        "../scripts/transfer_samples.py"


rule transfer_fit:
    """Fit on the shared genes, and predict the samples that one fold holds out. Fold 0 is all lines."""
    input:
        samples=OUT.transfer.samples,
        cohort=COHORT,
        outdated=outdated("transfer_fit"),
    output:
        part=OUT.transfer.part("{held}"),
        record=OUT.record("transfer_fit", "{held}"),
    log:
        OUT.logs / "transfer_fit/{held}.log",
    conda:
        TRAINING_ENV
    resources:
        mem_mb=memory,
        runtime=minutes_for_all_drugs,
    params:
        settings=settings_of("transfer_fit"),
    script:
        "../scripts/transfer_fit.py"


rule transfer_scores:
    """Gather the predictions, and score them."""
    input:
        parts=[OUT.transfer.part(fold) for fold in range(SETTINGS.n_folds + 1)],
        aliases=sources("transfer_scores"),
        samples=OUT.transfer.samples,
        cohort=COHORT,
        outdated=outdated("transfer_scores"),
    output:
        predictions=OUT.transfer.predictions,
        scores=OUT.transfer.scores,
        notes=OUT.transfer.notes,
        record=OUT.record("transfer_scores"),
    log:
        OUT.logs / "transfer_scores.log",
    localrule: True
    conda:
        ENV
    params:
        settings=settings_of("transfer_scores"),
    script:
        "../scripts/transfer_scores.py"


rule transfer_report:
    """The report's page on the new samples."""
    input:
        samples=OUT.transfer.samples,
        predictions=OUT.transfer.predictions,
        scores=OUT.transfer.scores,
        notes=OUT.transfer.notes,
        outdated=outdated("transfer_report"),
    output:
        page=OUT.transfer.report,
        png=OUT.transfer.figure,
        pdf=OUT.transfer.figure.with_suffix(".pdf"),
        record=OUT.record("transfer_report"),
    log:
        OUT.logs / "transfer_report.log",
    localrule: True
    conda:
        ENV
    params:
        settings=settings_of("transfer_report"),
    script:
        "../scripts/transfer_report.py"
