# The models of all lines, for the biomarkers and for `drugscreen predict`.
TRAINED_TOGETHER = [name for name in METHODS if drugs_share_work(name, SETTINGS, is_model=True)]
TRAINED_ON = [RESULTS / "models/cohort.json", RESULTS / "models/shared.bases/landscape.npz"]


checkpoint describe_training:
    """What the models were trained on, which travels with them.

    It is a checkpoint so that Snakemake then looks again at the jobs to which it is `ancient`.
    """
    input:
        COHORT,
        rules.intersect_lines.output,
    output:
        stamp=STAMPS / "describe_training.json",
        files=TRAINED_ON,
    log:
        RESULTS / "logs/describe_training.log",
    localrule: True
    conda:
        ENV
    params:
        made_from=made_from("describe_training"),
    script:
        "../scripts/describe_training.py"


rule train_model:
    """One drug's model."""
    input:
        ancient(TRAINED_ON),
        fit_inputs("train_model"),
    output:
        RESULTS / "models/{drug}/{method}.npz",
    log:
        RESULTS / "logs/train_model/{drug}/{method}.log",
    benchmark:
        RESULTS / "benchmarks/train_model/{drug}/{method}.tsv"
    wildcard_constraints:
        method="|".join(name for name in METHODS if name not in TRAINED_TOGETHER),
    group:
        "train_model"
    conda:
        TRAINING_ENV
    resources:
        mem_mb=memory,
        runtime=minutes("train_model"),
    params:
        fingerprints=fit_fingerprints("train_model"),
    script:
        "../scripts/train_model.py"


rule train_together:
    """Every drug's model, by a method whose drugs share work."""
    input:
        ancient(TRAINED_ON),
        fit_inputs("train_together"),
    output:
        models=directory(RESULTS / f"fits/{CHOSEN_DRUGS}/models/{{method}}"),
        bases=directory(RESULTS / "models/shared.bases/{method}"),
    log:
        RESULTS / "logs/train_together/{method}.log",
    benchmark:
        RESULTS / "benchmarks/train_together/{method}.tsv"
    conda:
        ENV
    resources:
        mem_mb=memory,
        runtime=minutes("train_together"),
    params:
        fingerprints=fit_fingerprints("train_together"),
    script:
        "../scripts/train_together.py"


rule copy_model:
    """Put one of those models in its place. Their job cannot, as the drugs are not known ahead."""
    input:
        models=rules.train_together.output.models,
        bases=rules.train_together.output.bases,
        trained_on=ancient(TRAINED_ON),
    output:
        RESULTS / "models/{drug}/{method}.npz",
    log:
        RESULTS / "logs/copy_model/{drug}/{method}.log",
    wildcard_constraints:
        method="|".join(TRAINED_TOGETHER),
    localrule: True
    conda:
        ENV
    shell:
        "cp -- {input.models:q}/{wildcards.drug:q}.npz {output:q} 2>{log:q}"
