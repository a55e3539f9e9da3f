"""Letting the rule names of earlier releases stand for today's, in Snakemake's options."""

from typing import Any

from drugscreen.core.notes import Code, info
from drugscreen.pipeline.events import announce
from drugscreen.pipeline.scheduler import Scheduler


class OldRules:
    """The old rules of workflow/rules/old_names.smk. Each rule is given as `rules.NAME`."""

    def __init__(self, workflow: Any, scheduler: Scheduler) -> None:
        self._workflow, self._scheduler = workflow, scheduler
        self._successors: dict[Any, list[Any]] = {}
        scheduler.when_attached.append(self._follow)

    def stand_for(self, old: Any, *current: Any) -> None:
        """Have the options that name the rule `old` apply to the `current` ones."""
        self._successors[old.rule] = successors = [proxy.rule for proxy in current]
        given = self._workflow.resource_settings
        for rule in successors:
            for name in (old.rule.name, rule.name):  # what is set for the current name stands
                if name in given.overwrite_resources:
                    rule.resources.update(given._parsed_overwrite_resources[name])
                if name in given.overwrite_threads:
                    rule.resources["_cores"] = given._parsed_overwrite_threads[name]

    def _follow(self, dag: Any) -> None:
        """Apply --forcerun, --omit-from and --allowed-rules for an old rule to its successors."""
        for old, successors in self._successors.items():
            names = [rule.name for rule in successors]
            if self._scheduler.is_planning and old.name in self._named_by_user():
                new = ", ".join(f"`{name}`" for name in names)
                announce(info(Code.OTHER, f"The rule name `{old.name}` is deprecated. Use {new}."))
            if old in dag.forcerules:
                dag.forcerules.update(successors)
            if old.name in dag.omitrules:
                dag.omitrules.update(names)
            if old.name in (dag.rules_allowed_for_needrun or ()):
                dag.rules_allowed_for_needrun = {*dag.rules_allowed_for_needrun, *names}

    def _named_by_user(self) -> set[str]:
        return {*self._scheduler.targets, *self._workflow.dag_settings.forcerun}
