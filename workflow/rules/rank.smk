checkpoint shared_genes:
    """The genes that the samples and the screen both have."""
    input:
        require_ranking,
        rules.transfer_samples.output,
        COHORT,
    output:
        stamp=STAMPS / "shared_genes.json",
        genes=RESULTS / "transfer/work/shared_genes.json",
    log:
        RESULTS / "logs/shared_genes.log",
    localrule: True
    conda:
        ENV
    params:
        made_from=made_from("shared_genes"),
    script:
        "../scripts/shared_genes.py"


rule rank_fit:
    """Every drug's model on those genes, without one fold's lines. Fold 0 is all lines."""
    input:
        ranking_inputs,
    output:
        models=directory(RESULTS / "transfer/work/fold{held}/models"),
        stamp=STAMPS / "rank_fit/{held}.json",
    log:
        RESULTS / "logs/rank_fit/{held}.log",
    benchmark:
        RESULTS / "benchmarks/rank_fit/{held}.tsv"
    conda:
        TRAINING_ENV
    resources:
        mem_mb=memory,
        runtime=minutes("rank_fit"),
    params:
        made_from=made_from("rank_fit"),
        data=ranking_data,
    script:
        "../scripts/rank_fit.py"


RANKING_MODELS = for_each_held_out(
    [RESULTS / "transfer/work/fold{held}/models", STAMPS / "rank_fit/{held}.json"],
    with_ranking_folds(SETTINGS).n_folds,
)


rule judge_drugs:
    """How well each drug is predicted from those genes."""
    input:
        RANKING_MODELS,
        COHORT,
        ancient(SHARED_GENES),
    output:
        RESULTS / "transfer/ranking_drugs.tsv",
        RESULTS / "transfer/work/held_out.npz",
        stamp=STAMPS / "judge_drugs.json",
    log:
        RESULTS / "logs/judge_drugs.log",
    benchmark:
        RESULTS / "benchmarks/judge_drugs.tsv"
    conda:
        ENV
    resources:
        mem_mb=memory,
    params:
        made_from=made_from("judge_drugs"),
    script:
        "../scripts/judge_drugs.py"


rule rank_drugs:
    """Each sample's drugs in order, with their genes, pathways and similar lines."""
    input:
        unpack(sources("rank_drugs")),
        models=RANKING_MODELS,
        judged=rules.judge_drugs.output,
        samples=[*rules.transfer_samples.output, *rules.shared_genes.output],
        cohort=COHORT,
    output:
        expand(RESULTS / "transfer/ranking{name}.tsv", name=["", "_genes", "_pathways"]),
        RESULTS / "transfer/similar_lines.tsv",
        RESULTS / "transfer/work/ranking.json",
        stamp=STAMPS / "rank_drugs.json",
    log:
        RESULTS / "logs/rank_drugs.log",
    benchmark:
        RESULTS / "benchmarks/rank_drugs.tsv"
    localrule: IN_STORAGE
    conda:
        TRAINING_ENV
    resources:
        mem_mb=memory,
    params:
        made_from=made_from("rank_drugs"),
    script:
        "../scripts/rank_drugs.py"


rule ranking_page:
    """The page with a view of each sample."""
    input:
        unpack(sources("ranking_page")),
        tables=[*rules.rank_drugs.output, *rules.judge_drugs.output, SHARED_GENES],
        cohort=[*COHORT, RESULTS / "data/genes.tsv", *rules.annotate.output, *RECEIPTS],
    output:
        RESULTS / "transfer/ranking.html",
        stamp=STAMPS / "ranking_page.json",
    log:
        RESULTS / "logs/ranking_page.log",
    localrule: True
    conda:
        ENV
    params:
        made_from=made_from("ranking_page"),
    script:
        "../scripts/ranking_page.py"
