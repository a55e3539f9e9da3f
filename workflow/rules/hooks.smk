import sys

from drugscreen.pipeline.driver import collect_less_often
from drugscreen.pipeline.hooks import Run
from drugscreen.pipeline.sources import layout_under_prefix
from drugscreen.pipeline.steps import STEPS

# A module's `prefix` moves the results, and a storage provider gives jobs a copy elsewhere.
RESOLVED = Path(rules.filter_compounds.output.cohort).parents[1]
OUT = layout_under_prefix(RESULTS if IN_STORAGE else RESOLVED, SETTINGS)
config["resolved"] = {"results": str(RESOLVED), "sources": OUT.sources, "python": sys.executable}
STEP_RULES = [getattr(rules, step) for step in STEPS]
RUN = Run(OUT, SETTINGS, [path for one in STEP_RULES for path in (*one.output, *one.log)])
# Snakemake calls `onstart` neither in a module nor before it deletes all outputs.
IS_DELETING = any(word.startswith("--delete-a") for word in sys.argv)

with plain_errors():
    RUN.refuse_inputs_at_outputs()
if workflow.is_main_process and (IS_DELETING or not STANDALONE):
    RUN.keep_users_files(with_downloads=IS_DELETING)
if STANDALONE:  # the process is ours
    collect_less_often()
SHOWN = {"method": lead_method(SETTINGS), "protocol": SETTINGS.protocol}
events.emit("results", folder=str(OUT.root.absolute()), **SHOWN)


onstart:
    if not workflow.touch:
        with plain_errors():
            RUN.start()


onsuccess:
    if not workflow.touch:
        RUN.end("finished")
        if not events.is_followed():  # or else the `drugscreen` command shows them
            from drugscreen.pipeline.terminal import show_results

            show_results(OUT, NEEDED, **SHOWN)


onerror:
    if not workflow.touch:
        RUN.end("failed")
