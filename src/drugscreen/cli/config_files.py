"""The schema, config.yaml and its manual, as they follow from the declaration: `make config`."""

import json
from itertools import groupby
from pathlib import Path

import yaml

from drugscreen.models.registry import METHODS
from drugscreen.settings import BUNDLE, choices_of, schema
from drugscreen.settings.keys import KEYS

_MARK = "<!-- The rest is written by `make config`, from src/drugscreen/settings/keys.py. -->\n"


def config_files() -> dict[Path, str]:
    """Return the content of each file that is written from the settings' declaration."""
    manual = BUNDLE / "config/README.md"
    opening = manual.read_text(encoding="utf-8").partition(_MARK)[0]
    rules = yaml.safe_dump(schema(), sort_keys=False, allow_unicode=True, width=100)
    return {
        BUNDLE / "workflow/schemas/config.schema.yaml": "# Written by `make config`.\n" + rules,
        BUNDLE / "config/config.yaml": _defaults(),
        manual: opening + _MARK + _key_tables() + _method_table(),
    }


_SUGGESTED = {
    "label": "My screen",
    "response_column": "AUC",
    "sensitive": "low",
    "aliases": "Model.csv",
    "reference": "gdsc2",
    "drug_targets": "targets.csv",
}


def starter_config(expression: str, response: str) -> str:
    """Return the short config that `drugscreen init` writes."""
    given = {"expression": expression, "response": response, "results": "results"}
    text = "# drugscreen's config/README.md explains every key.\n"
    text += yaml.safe_dump(given, sort_keys=False, allow_unicode=True, width=10_000)
    text += "# All drugs share their folds, and the ensemble is set against two baselines.\n"
    text += "protocol: screen\n"
    for name, example in _SUGGESTED.items():
        text += f"\n# {KEYS[name].help}\n# {yaml.safe_dump({name: example})}"
    return text


def _sections() -> list[tuple[str, list[str]]]:
    return [(title, list(names)) for title, names in groupby(KEYS, lambda n: KEYS[n].section)]


def _defaults() -> str:
    text = "# The paper's study of the CCLE. README.md, beside this file, explains every key.\n"
    for title, names in _sections():
        values = {name: KEYS[name].default for name in names}
        text += f"\n# {title}\n" + yaml.safe_dump(values, sort_keys=False, width=200)
    return text


def _key_tables() -> str:
    text = ""
    for title, names in _sections():
        text += f"\n## {title}\n\n| Key | Default | Meaning |\n| --- | --- | --- |\n"
        for name in names:
            key, choices = KEYS[name], choices_of(name)
            plain = "none" if key.default is None else json.dumps(key.default).replace('"', "`")
            meaning = key.help
            if choices:
                *others, last = (f"`{choice}`" for choice in choices)
                meaning += f" Give {', '.join(others)} or {last}."
            text += f"| `{name}` | {key.shown or plain} | {meaning} |\n"
    return text


def _method_table() -> str:
    text = "\n## Methods\n\n| Method | What it is | Runs by default under |\n| --- | --- | --- |\n"
    for name, method in METHODS.items():
        protocols = ", ".join(f"`{protocol}`" for protocol in method.default_in)
        text += f"| `{name}` | {method.label}. {method.about}. | {protocols} |\n"
    return text


if __name__ == "__main__":
    for path, content in config_files().items():
        path.write_text(content, encoding="utf-8")
