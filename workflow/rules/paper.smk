rule paper_figures:
    """Figures 1, 2 and S1, on the diabetes and leukemia data."""
    input:
        unpack(sources("paper_figures")),
    output:
        reported(RESULTS / "figures/figure1.png", "The paper"),
        reported(RESULTS / "figures/figure2.png", "The paper"),
        reported(RESULTS / "figures/figureS1.png", "The paper"),
        expand(RESULTS / "figures/figure{name}.pdf", name=["1", "2", "S1"]),
        stamp=STAMPS / "paper_figures.json",
    log:
        RESULTS / "logs/paper_figures.log",
    benchmark:
        RESULTS / "benchmarks/paper_figures.tsv"
    localrule: IN_STORAGE
    conda:
        ENV
    resources:
        mem_mb=memory_to_read("paper_figures"),
    params:
        made_from=made_from("paper_figures"),
    script:
        "../scripts/paper_figures.py"


rule dense_grid:
    """One drug's denser grid, scored on the outer test lines."""
    input:
        COHORT,
    output:
        RESULTS / "grids/{drug}.npz",
        stamp=STAMPS / "dense_grid/{drug}.json",
    log:
        RESULTS / "logs/dense_grid/{drug}.log",
    benchmark:
        RESULTS / "benchmarks/dense_grid/{drug}.tsv"
    conda:
        ENV
    resources:
        mem_mb=memory,
    params:
        made_from=made_from("dense_grid"),
    script:
        "../scripts/dense_grid.py"


rule figure3bcd:
    """Figure 3b–d for one drug."""
    input:
        rules.dense_grid.output,
        COHORT,
    output:
        report(
            RESULTS / "figures/figure3bcd/{drug}.png",
            caption="../report/figure3bcd.rst",
            category="The paper",
        ),
        RESULTS / "figures/figure3bcd/{drug}.pdf",
        stamp=STAMPS / "figure3bcd/{drug}.json",
    log:
        RESULTS / "logs/figure3bcd/{drug}.log",
    localrule: True
    conda:
        ENV
    params:
        made_from=made_from("figure3bcd"),
    script:
        "../scripts/figure3bcd.py"


rule supplement:
    """Figures S2 and S3: panels b and c for all drugs."""
    input:
        for_each_drug(RESULTS / "grids/{drug}.npz"),
        COHORT,
    output:
        reported(RESULTS / "figures/figureS2.png", "The paper"),
        reported(RESULTS / "figures/figureS3.png", "The paper"),
        expand(RESULTS / "figures/figure{name}.pdf", name=["S2", "S3"]),
        stamp=STAMPS / "supplement.json",
    log:
        RESULTS / "logs/supplement.log",
    localrule: True
    conda:
        ENV
    params:
        made_from=made_from("supplement"),
    script:
        "../scripts/supplement.py"
