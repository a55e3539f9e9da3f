import dataclasses
import re
import tomllib

import jsonschema
import pytest
import yaml
from helpers import ROOT

from drugscreen.cli.config_files import config_files
from drugscreen.core.notes import InputError
from drugscreen.datasets.locations import platform_source, study_label
from drugscreen.models.catalog import FitCatalog
from drugscreen.models.registry import METHODS
from drugscreen.settings import Options, keys_of, load_settings, schema


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"n_gene": 5}, r"key 'n_gene'. The nearest .* are 'n_genes', '\w+', '\w+'\.$"),
        ({"methods": ["horsehoe"]}, "Unknown method 'horsehoe'.*bayes_enet, ml_enet"),
        ({"protocol": "Strict"}, "Valid choices: paper, strict, screen"),
        ({"folds": [0]}, "Unknown fold 0.*1, 2, 3"),
        ({"n_folds": 1}, "`n_folds` is 1. .* greater than or equal to 2"),
        ({"n_genes": 2.5}, "`n_genes` is 2.5. .* valid integer"),
        ({"n_genes": True}, "`n_genes` is True"),
        ({"drugs": [False]}, "`drugs` is False"),
        ({"checksums": {"a": "12"}}, "`checksums` is '12'"),
        ({"lam": float("nan")}, "`lam`"),
        ({"tau_min": 1e7}, "must not exceed `tau_max`"),
        ({"results": "a{b}"}, "braces"),
    ],
)
def test_a_bad_config_names_the_valid_choices(config, message):
    with pytest.raises(InputError, match=message):
        FitCatalog.of(load_settings(config))


def test_values_are_taken_as_the_command_line_gives_them():
    given = {"folds": ["3", "1"], "methods": "ridge,ml_enet", "drugs": 697, "tau_min": "1e2"}
    found = load_settings(given | {"platform": "null", "compound_filter": "false", "n_genes": 1e3})
    assert [found[key] for key in given] == [[1, 3], ["ridge", "ml_enet"], ["697"], 100]
    assert (found["platform"], found["compound_filter"], found["n_genes"]) == (None, False, 1000)
    assert load_settings(yaml.safe_load("n_genes: 2e3")).n_genes == 2000
    assert load_settings({"drugs": "A/B, 2:1"})["drugs"] == ["A/B, 2:1"]


def test_the_schema_config_and_manual_follow_the_declaration():
    stale = [path.name for path, text in config_files().items() if path.read_text() != text]
    assert stale == [], "run `make config`"
    defaults = yaml.safe_load((ROOT / "config/config.yaml").read_text())
    jsonschema.validate(defaults, schema())
    assert load_settings(defaults) == load_settings({})


def test_a_key_that_was_not_declared_cannot_be_read():
    settings = load_settings({}).only(METHODS["ridge"].settings)
    assert settings.lam == settings["lam"] == 0.1
    with pytest.raises(AttributeError, match="tau_max"):
        _ = settings.tau_max


def test_a_reading_setting_is_declared_once_for_the_config_and_the_readers():
    given = {field.name for field in dataclasses.fields(Options)}
    assert given <= set(keys_of("cohort"))
    options = Options.from_settings(load_settings({"decimal": "comma", "separate_by": "a,b"}))
    assert options == Options(decimal="comma", separate_by=["a", "b"])


def test_conda_has_every_dependency():
    def names(requirements):
        return {re.match(r"[\w-]+", r)[0].lower().removesuffix("-base") for r in requirements}

    pip = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    conda = yaml.safe_load((ROOT / "envs/drugscreen.yaml").read_text())["dependencies"]
    assert names(conda[:-1] + conda[-1]["pip"]) - {"python", "pip", "curl"} == names(pip)


def test_the_environment_for_r_has_the_same_versions_from_conda_forge_alone():
    main, with_r = (
        yaml.safe_load((ROOT / f"envs/{name}.yaml").read_text())
        for name in ("drugscreen", "bayesreg")
    )
    assert main["channels"] == with_r["channels"] == ["conda-forge"]
    *packages, from_pip = with_r["dependencies"]
    assert set(from_pip["pip"]) <= set(main["dependencies"][-1]["pip"])
    others = [package for package in packages if package not in main["dependencies"]]
    assert all(package.startswith(("r-", "cxx-")) for package in others)


def test_strict_adds_the_baselines():
    paper, strict = (
        FitCatalog.of(load_settings({"protocol": p})).methods for p in ("paper", "strict")
    )
    assert paper == ["bayes_enet", "ml_enet", "ridge", "horseshoe", "bayes_lasso"]
    assert strict == [*paper, "ridge_tuned", "tissue_mean", "evidence_enet"]


def test_the_platform_is_fetched_only_for_expression_from_geo():
    default = load_settings({})
    assert platform_source(default) is None  # whose ids are Entrez ids
    other = default.expression.replace("GPL15308", "GPL570")
    assert platform_source(load_settings({"expression": other})).endswith("acc=GPL570")
    assert platform_source(load_settings({"expression": "GSE36139-GPL15308_series.txt"})) is None


def test_simulated_data_cannot_be_labelled_otherwise():
    settings = load_settings({"response": "simulated:response", "label": "CCLE"})
    assert study_label(settings).startswith("SIMULATED")
