# For a screen of wells. The cohort then takes its responses from these tables.


checkpoint detect_wells:
    """Whether a screen has wells can be seen only once its file is there."""
    input:
        unpack(sources("detect_wells")),
    output:
        kind=RESULTS / "data/screen_kind.json",
        stamp=STAMPS / "detect_wells.json",
    log:
        RESULTS / "logs/detect_wells.log",
    localrule: True
    conda:
        ENV
    params:
        made_from=made_from("detect_wells"),
    script:
        "../scripts/detect_wells.py"


rule wells:
    """Read the wells, in any layout, into one table."""
    input:
        unpack(sources("wells")),
    output:
        expand(RESULTS / "doses/wells.{kind}", kind=["tsv", "json"]),
        stamp=STAMPS / "wells.json",
    log:
        RESULTS / "logs/wells.log",
    benchmark:
        RESULTS / "benchmarks/wells.tsv"
    localrule: IN_STORAGE
    conda:
        ENV
    resources:
        mem_mb=memory_to_read("wells"),
    params:
        made_from=made_from("wells"),
    script:
        "../scripts/wells.py"


rule normalise:
    """Each well's viability, and each plate's quality."""
    input:
        rules.wells.output,
    output:
        expand(
            RESULTS / "{name}", name=["plates.tsv", "doses/viability.tsv", "doses/viability.json"]
        ),
        stamp=STAMPS / "normalise.json",
    log:
        RESULTS / "logs/normalise.log",
    benchmark:
        RESULTS / "benchmarks/normalise.tsv"
    conda:
        ENV
    resources:
        mem_mb=memory_to_read("wells"),
    params:
        made_from=made_from("normalise"),
    script:
        "../scripts/normalise.py"


rule fit_curves:
    """A robust log-logistic for each drug, cell line and experiment."""
    input:
        rules.normalise.output,
    output:
        expand(RESULTS / "{name}.tsv", name=["curves", "experiments"]),
        expand(
            RESULTS / "doses/{name}",
            name=["shapes.tsv", "outliers.tsv", "drugs.tsv", "curves.json"],
        ),
        stamp=STAMPS / "fit_curves.json",
    log:
        RESULTS / "logs/fit_curves.log",
    benchmark:
        RESULTS / "benchmarks/fit_curves.tsv"
    conda:
        ENV
    resources:
        mem_mb=memory_to_read("wells"),
    params:
        made_from=made_from("fit_curves"),
    script:
        "../scripts/fit_curves.py"


rule compare_curves:
    """Each curve's shift from that of the line or treatment in `compare_to`."""
    input:
        requires(SETTINGS.compare_to, "Set `compare_to` to the line or treatment to compare with."),
        rules.fit_curves.output,
    output:
        RESULTS / "shifts.tsv",
        RESULTS / "doses/shifts.json",
        stamp=STAMPS / "compare_curves.json",
    log:
        RESULTS / "logs/compare_curves.log",
    localrule: True
    conda:
        ENV
    params:
        made_from=made_from("compare_curves"),
    script:
        "../scripts/compare_curves.py"


NORMALISED, CURVES = list(rules.normalise.output), list(rules.fit_curves.output)
DOSES = NORMALISED + CURVES + (list(rules.compare_curves.output) if SETTINGS.compare_to else [])


rule curves_page:
    """The page of plates and curves, their workbook, and each drug's figure."""
    input:
        DOSES,
    output:
        page=RESULTS / "curves.html",
        workbook=RESULTS / "curves.xlsx",
        figures=directory(RESULTS / "figures/dose_response"),
        stamp=STAMPS / "curves_page.json",
    log:
        RESULTS / "logs/curves_page.log",
    localrule: True
    conda:
        ENV
    params:
        made_from=made_from("curves_page"),
    script:
        "../scripts/curves_page.py"
