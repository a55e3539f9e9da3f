checkpoint shared_genes:
    """The genes that the samples and the screen both have."""
    input:
        samples=OUT.transfer.samples,
        cohort=OUT.cohort,
        outdated=outdated("shared_genes"),
    output:
        genes=OUT.ranking.shared_genes,
        record=OUT.record("shared_genes"),
    log:
        OUT.logs / "shared_genes.log",
    localrule: True
    conda:
        ENV
    params:
        settings=settings_of("shared_genes"),
    script:
        "../scripts/shared_genes.py"


rule rank_fit:
    """Every drug's model on those genes, without one fold's lines. Fold 0 is all lines."""
    input:
        data=ranking_data,
        outdated=outdated("rank_fit"),
    output:
        # It lists the models, which are not declared so that an interrupted job can resume.
        record=OUT.record("rank_fit", "{held}"),
    log:
        OUT.logs / "rank_fit/{held}.log",
    wildcard_constraints:
        held=r"fold\d+",
    conda:
        TRAINING_ENV
    resources:
        mem_mb=memory,
        runtime=minutes_for_all_drugs,
    params:
        settings=settings_of("rank_fit"),
    script:
        "../scripts/rank_fit.py"


rule judge_drugs:
    """How well each drug is predicted from those genes."""
    input:
        data=ranking_data,
        models=RANKING_MODELS,
        outdated=outdated("judge_drugs"),
    output:
        drugs=OUT.ranking.drugs,
        held_out=OUT.ranking.held_out,
        record=OUT.record("judge_drugs"),
    log:
        OUT.logs / "judge_drugs.log",
    conda:
        ENV
    resources:
        mem_mb=memory,
    params:
        settings=settings_of("judge_drugs"),
    script:
        "../scripts/judge_drugs.py"


rule rank_drugs:
    """Each sample's drugs in order, with their genes, pathways and similar lines."""
    input:
        data=ranking_data,
        models=RANKING_MODELS,
        judged=[OUT.ranking.drugs, OUT.ranking.held_out],
        samples=OUT.transfer.samples,
        targets=sources("rank_drugs"),
        outdated=outdated("rank_drugs"),
    output:
        tables=RANKING,
        notes=OUT.ranking.notes,
        record=OUT.record("rank_drugs"),
    log:
        OUT.logs / "rank_drugs.log",
    conda:
        TRAINING_ENV
    resources:
        mem_mb=memory,
    params:
        settings=settings_of("rank_drugs"),
    script:
        "../scripts/rank_drugs.py"


rule ranking_page:
    """The page with a view of each sample."""
    input:
        tables=[*RANKING, OUT.ranking.drugs, OUT.ranking.notes],
        cohort=[*COHORT, OUT.genes, OUT.annotation, OUT.ranking.shared_genes],
        names=sources("ranking_page"),
        outdated=outdated("ranking_page"),
    output:
        page=OUT.ranking.page,
        record=OUT.record("ranking_page"),
    log:
        OUT.logs / "ranking_page.log",
    localrule: True
    conda:
        ENV
    params:
        settings=settings_of("ranking_page"),
    script:
        "../scripts/ranking_page.py"
