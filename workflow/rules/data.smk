rule download:
    """Fetch a URL. On a cluster this runs on the submit host, which has the network."""
    output:
        # Snakemake must not delete it, as it may have been put there by hand.
        file=update(RESULTS / "downloads/{key,[0-9a-f]+}/{name,[^/]+}"),
    log:
        RESULTS / "logs/download/{key}/{name}.log",
    localrule: True
    conda:
        ENV
    script:
        "../scripts/download.py"


rule public_data:
    """Have a file of a public set in the shared cache. A receipt stands for it here."""
    output:
        receipt=RESULTS / "downloads/public/{name,[^/]+}.json",
    log:
        RESULTS / "logs/public_data/{name}.log",
    localrule: True
    conda:
        ENV
    script:
        "../scripts/public_data.py"


rule simulate:
    """Write the demo's screen, and the tutorial's plates."""
    output:
        expand(
            RESULTS / "simulated/simulated_{name}",
            name=["series_matrix.txt.gz", "screen.xls", "plates.xlsx"],
        ),
        stamp=STAMPS / "simulate.json",
    log:
        RESULTS / "logs/simulate.log",
    localrule: True
    conda:
        ENV
    params:
        made_from=made_from("simulate"),
    script:
        "../scripts/simulate.py"


rule intersect_lines:
    """Read the expression and the screen, and match their cell lines."""
    input:
        unpack(sources("intersect_lines")),
        wells=if_wells(NORMALISED + CURVES),
    output:
        expression=RESULTS / "data/expression.npy",
        screen=RESULTS / "data/matched_screen.npz",
        cell_lines=reported(RESULTS / "data/cell_lines.tsv", "Data"),
        genes=RESULTS / "data/genes.tsv",
        identities=RESULTS / "data/identities.json",
        reference=REFERENCE,
        identity=RESULTS / "data/identity.tsv" if SETTINGS.reference_expression else [],
        stamp=STAMPS / "intersect_lines.json",
    log:
        RESULTS / "logs/intersect_lines.log",
    benchmark:
        RESULTS / "benchmarks/intersect_lines.tsv"
    localrule: IN_STORAGE
    conda:
        ENV
    resources:
        mem_mb=memory_to_read("intersect_lines"),
    params:
        made_from=made_from("intersect_lines"),
    script:
        "../scripts/intersect_lines.py"


checkpoint filter_compounds:
    """Set aside the inactive compounds. Only then is it known which fits there are to make."""
    input:
        rules.intersect_lines.output,
    output:
        stamp=STAMPS / "filter_compounds.json",
        cohort=RESULTS / "data/cohort.json",
        responses=RESULTS / "data/cohort.npz",
        drugs=reported(RESULTS / "data/drugs.tsv", "Data"),
        check=reported(RESULTS / "data/check.txt", "Data"),
    log:
        RESULTS / "logs/filter_compounds.log",
    localrule: True
    conda:
        ENV
    params:
        made_from=made_from("filter_compounds"),
        # Snakemake looks at that rule's params only once it knows whether there are wells.
        reading=made_from("intersect_lines"),
    script:
        "../scripts/filter_compounds.py"
