rule paper_figures:
    """Figures 1, 2 and S1, on the diabetes and leukemia data."""
    input:
        leukemia=sources("paper_figures"),
        outdated=outdated("paper_figures"),
    output:
        figure1=report(OUT.figure("figure1"), caption="../report/figure1.rst", category="The paper"),
        figure2=report(OUT.figure("figure2"), caption="../report/figure2.rst", category="The paper"),
        figureS1=report(
            OUT.figure("figureS1"), caption="../report/figureS1.rst", category="The paper"
        ),
        pdfs=[OUT.figure(name, "pdf") for name in ("figure1", "figure2", "figureS1")],
        record=OUT.record("paper_figures"),
    log:
        OUT.logs / "paper_figures.log",
    conda:
        ENV
    params:
        settings=settings_of("paper_figures"),
    script:
        "../scripts/paper_figures.py"


rule dense_grid:
    """One drug's denser grid, scored on the outer test lines."""
    input:
        cohort=cohort_data,
        outdated=outdated("dense_grid"),
    output:
        grid=OUT.grid("{drug}"),
        record=OUT.record("dense_grid", "{drug}"),
    log:
        OUT.logs / "grid/{drug}.log",
    conda:
        ENV
    resources:
        mem_mb=memory,
    params:
        settings=settings_of("dense_grid"),
    script:
        "../scripts/dense_grid.py"


rule figure3bcd:
    """Figure 3b–d for one drug."""
    input:
        grid=OUT.grid("{drug}"),
        outdated=outdated("figure3bcd"),
    output:
        png=report(
            OUT.figure("figure3bcd/{drug}"),
            caption="../report/figure3bcd.rst",
            category="The paper",
        ),
        pdf=OUT.figure("figure3bcd/{drug}", "pdf"),
        record=OUT.record("figure3bcd", "{drug}"),
    log:
        OUT.logs / "figure3bcd/{drug}.log",
    conda:
        ENV
    resources:
        mem_mb=memory,
    params:
        settings=settings_of("figure3bcd"),
    script:
        "../scripts/figure3bcd.py"


rule supplement:
    """Figures S2 and S3: panels b and c for all drugs."""
    input:
        grids=for_each_drug(OUT.grid),
        cohort=OUT.cohort,
        outdated=outdated("supplement"),
    output:
        figureS2=report(
            OUT.figure("figureS2"), caption="../report/figureS2.rst", category="The paper"
        ),
        figureS3=report(
            OUT.figure("figureS3"), caption="../report/figureS2.rst", category="The paper"
        ),
        pdfs=[OUT.figure(name, "pdf") for name in ("figureS2", "figureS3")],
        record=OUT.record("supplement"),
    log:
        OUT.logs / "supplement.log",
    conda:
        ENV
    resources:
        mem_mb=memory,
    params:
        settings=settings_of("supplement"),
    script:
        "../scripts/supplement.py"
