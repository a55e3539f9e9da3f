# The rule names of earlier releases. Each is a target, and stands for today's rules in --forcerun,
# --omit-from, --allowed-rules, --set-resources and --set-threads.

from drugscreen.compat.rules import OldRules


rule cohort:
    input:
        rules.intersect_lines.output,
        rules.filter_compounds.output,
    localrule: True


rule fit:
    input:
        # Snakemake makes a target of any forced rule, but `train --forcerun fit` needs no fold.
        lambda wildcards: fit_jobs(wildcards) if SCHEDULER.is_target(rules.fit) else [],
    localrule: True


rule collect:
    input:
        rules.aggregate.output,
    localrule: True


rule write_report:
    input:
        rules.report.output,
    localrule: True


rule compare:
    input:
        OUT.comparisons,
    localrule: True


rule biomarkers:
    input:
        OUT.biomarkers,
    localrule: True


rule provenance:
    input:
        OUT.provenance,
    localrule: True


rule figures:
    input:
        OUT.figure("figure3a"),
    localrule: True


rule workbook:
    input:
        OUT.workbook,
    localrule: True


rule html_report:
    input:
        OUT.report,
    localrule: True


OLD_RULES = OldRules(workflow, SCHEDULER)
OLD_RULES.stand_for(rules.cohort, rules.intersect_lines, rules.filter_compounds)
OLD_RULES.stand_for(rules.fit, *(getattr(rules, name) for name in ("select_genes", *FIT_RULES)))
for name in ("collect", "compare"):
    OLD_RULES.stand_for(getattr(rules, name), rules.aggregate)
for name in ("write_report", "biomarkers", "provenance", "figures", "workbook", "html_report"):
    OLD_RULES.stand_for(getattr(rules, name), rules.report)
