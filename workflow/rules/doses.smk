# For a screen of wells. The cohort then takes its responses from these tables.


checkpoint response_at_hand:
    """Whether a screen has wells can be seen only once its file is there."""
    input:
        sources=sources("wells"),
        outdated=lambda wildcards: SCHEDULER.run_if(SCHEDULER.is_planning, OUT.response_at_hand),
    output:
        touch(OUT.response_at_hand),
    localrule: True


rule wells:
    """Read the wells, in any layout, into one table."""
    input:
        sources=sources("wells"),
        outdated=outdated("wells"),
    output:
        wells=OUT.doses.wells,
        about=OUT.doses.about_wells,
        record=OUT.record("wells"),
    log:
        OUT.logs / "wells.log",
    conda:
        ENV
    resources:
        mem_mb=memory,
    params:
        settings=settings_of("wells"),
    script:
        "../scripts/wells.py"


rule normalise:
    """Each well's viability, and each plate's quality."""
    input:
        wells=[OUT.doses.wells, OUT.doses.about_wells],
        outdated=outdated("normalise"),
    output:
        tables=NORMALISED,
        record=OUT.record("normalise"),
    log:
        OUT.logs / "normalise.log",
    conda:
        ENV
    resources:
        mem_mb=memory,
    params:
        settings=settings_of("normalise"),
    script:
        "../scripts/normalise.py"


rule fit_curves:
    """A robust log-logistic for each drug, cell line and experiment."""
    input:
        wells=NORMALISED,
        outdated=outdated("fit_curves"),
    output:
        tables=CURVES,
        record=OUT.record("fit_curves"),
    log:
        OUT.logs / "fit_curves.log",
    conda:
        ENV
    resources:
        mem_mb=memory,
    params:
        settings=settings_of("fit_curves"),
    script:
        "../scripts/fit_curves.py"


rule compare_curves:
    """Each curve's shift from that of the line or treatment in `compare_to`."""
    input:
        tables=curves_to_compare,
        outdated=outdated("compare_curves"),
    output:
        tables=SHIFTS,
        record=OUT.record("compare_curves"),
    log:
        OUT.logs / "compare_curves.log",
    localrule: True
    conda:
        ENV
    params:
        settings=settings_of("compare_curves"),
    script:
        "../scripts/compare_curves.py"


rule curves_page:
    """The page of plates and curves, their workbook, and each drug's figure."""
    input:
        tables=NORMALISED + CURVES + ANY_SHIFTS,
        outdated=outdated("curves_page"),
    output:
        page=OUT.doses.page,
        workbook=OUT.doses.workbook,
        record=OUT.record("curves_page"),
    log:
        OUT.logs / "curves_page.log",
    localrule: True
    conda:
        ENV
    params:
        settings=settings_of("curves_page"),
    script:
        "../scripts/curves_page.py"
