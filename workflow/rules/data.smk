rule download:
    """Fetch a URL. On a cluster this runs on the submit host, which has the network."""
    input:
        guarded,
    output:
        # Snakemake must not delete it, as it may have been put there by hand.
        file=update(OUT.downloads / "{key,[0-9a-f]+}" / "{name,[^/]+}"),
    log:
        OUT.logs / "download/{key}/{name}.log",
    localrule: True
    conda:
        ENV
    script:
        "../scripts/download.py"


rule public_data:
    """Have a file of a public set in the shared cache. Like a download, it needs the network."""
    input:
        outdated=public_outdated,
    output:
        receipt=OUT.receipt("{name,[^/]+}"),
    log:
        OUT.logs / "public_data/{name}.log",
    localrule: True
    conda:
        ENV
    script:
        "../scripts/public_data.py"


rule simulate:
    """Write the demo's screen, and the tutorial's plates."""
    input:
        guarded,
    output:
        expression=OUT.simulated / SIMULATED["simulated:expression"],
        response=OUT.simulated / SIMULATED["simulated:response"],
        plates=OUT.simulated_plates,
    log:
        OUT.logs / "simulate.log",
    localrule: True
    conda:
        ENV
    script:
        "../scripts/simulate.py"


rule intersect_lines:
    """Read the expression and the screen, and match their cell lines."""
    input:
        sources=cohort_sources,
        wells=if_wells(NORMALISED + CURVES),
        outdated=outdated("intersect_lines"),
    output:
        expression=OUT.expression,
        screen=OUT.matched_screen,
        cell_lines=report(OUT.cell_lines, caption="../report/cell_lines.rst", category="Data"),
        genes=OUT.genes,
        identities=OUT.identities,
        reference=REFERENCE,
        identity=[OUT.identity] if SETTINGS.reference_expression else [],
        record=OUT.record("intersect_lines"),
    log:
        OUT.logs / "intersect_lines.log",
    conda:
        ENV
    resources:
        mem_mb=memory,
    params:
        settings=settings_of("intersect_lines"),
    script:
        "../scripts/intersect_lines.py"


checkpoint filter_compounds:
    """Set aside the inactive compounds. Only then is it known which fits there are to make."""
    input:
        screen=OUT.matched_screen,
        expression=OUT.expression,
        outdated=outdated("filter_compounds"),
    output:
        cohort=OUT.cohort,
        responses=OUT.arrays,
        drugs=report(OUT.drugs, caption="../report/drugs.rst", category="Data"),
        check=report(OUT.check, caption="../report/check.rst", category="Data"),
        record=OUT.record("filter_compounds"),
    log:
        OUT.logs / "filter_compounds.log",
    localrule: True
    conda:
        ENV
    params:
        compound_filter=SETTINGS.compound_filter,
        max_zeros=SETTINGS.max_zeros,
        min_lines=SETTINGS.min_lines,
    script:
        "../scripts/filter_compounds.py"
