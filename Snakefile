include: "workflow/Snakefile"


rule default:
    """`all`, again: Snakemake forgets an included file's default target."""
    default_target: True
    input:
        rules.all.input,
