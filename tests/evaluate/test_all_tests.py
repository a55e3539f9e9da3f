"""The table of every gene's test, beside statsmodels; and `covariates` and `subset`."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from helpers import make_cohort, scored, small_screen
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

from drugscreen.cohort.stored import Cohort
from drugscreen.core.notes import InputError
from drugscreen.evaluate.associations import write_associations
from drugscreen.evaluate.gene_tests import Scores, associate, covariate_columns
from drugscreen.store.tables import read_table

BRAF = "BRAF [mutation]"


def all_tests(folder, expression, response, **config):
    plan = make_cohort(folder, expression, response, protocol="screen", **config)
    write_associations(plan.out, plan.settings, Cohort(plan.out), plan.drug_ids())
    return pd.read_parquet(plan.out.all_associations)


def normal_scores(values):
    """The mean of a normal variable over each rank's slice, by SciPy."""
    low, high = stats.rankdata(values, "min") - 1, stats.rankdata(values, "max")
    return stats.truncnorm.mean(*stats.norm.ppf(np.array([low, high]) / len(values)))


def saved(folder, name, table, **options):
    table.to_csv(folder / name, **options)
    return folder / name


def mutations(folder, lines, mutated):
    table = pd.DataFrame([mutated], pd.Index(["BRAF"], name="gene"), lines)
    return saved(folder, "mutations.csv", pd.concat([table, (1 - table).rename({"BRAF": "NRAS"})]))


@pytest.mark.parametrize("has_covariates", [False, True])
def test_effects_limits_and_differences_are_those_of_statsmodels(tmp_path, has_covariates):
    rng, (expression, response) = np.random.default_rng(1), small_screen(lines=60, genes=12)
    data = pd.DataFrame(
        {"growth": rng.lognormal(size=60), "medium": rng.choice(["RPMI", "DMEM", "F12"], 60)},
        pd.Index(expression.columns, name="cell_line"),
    )
    config = {"covariates": saved(tmp_path, "more.csv", data)} if has_covariates else {}
    data["mutated"], data["tissue"] = rng.integers(2, size=60), data.index.str.split("_").str[1]
    response["AUC"] += np.tile(data.mutated + data.growth / 3, 2)
    data["y"], data["growth_score"] = response.AUC[:60].to_numpy(), normal_scores(data.growth)
    config["mutations"] = mutations(tmp_path, data.index[5:], data.mutated[5:].to_numpy())
    found = all_tests(tmp_path, expression, response, confidence_level=0.9, **config)
    found = found.query("drug == 'A'").set_index("gene")
    given = "tissue + growth + growth_score + medium" if has_covariates else "tissue"

    for gene, values in [*expression.iterrows(), (BRAF, None)]:
        rows = (
            data[5:].assign(x=data.mutated)
            if gene == BRAF
            else data.assign(x=normal_scores(values))
        )
        y = smf.ols(f"y ~ {given}", rows).fit().resid if has_covariates else rows.y
        rows = rows.assign(score=normal_scores(y))
        fit = smf.ols(f"score ~ x + {given}", rows).fit()
        left = [smf.ols(f"{name} ~ {given}", rows).fit().resid.std() for name in ("x", "score")]
        expected = np.array([fit.params.x, *fit.conf_int(0.1).loc["x"]]) * left[0] / left[1]
        test = found.loc[gene]
        assert_allclose([test.effect, test.lower, test.upper], expected.clip(-1, 1), atol=1e-5)
        assert (test.p, test.n) == pytest.approx((fit.pvalues.x, fit.nobs), rel=1e-3)
    difference = smf.ols(f"y ~ mutated + {given}", data[5:]).fit().params.mutated
    assert found.difference.dropna().to_dict() == pytest.approx(
        {BRAF: difference, "NRAS [mutation]": -difference}, rel=1e-4
    )
    assert found.n_mutated[BRAF] == data.mutated[5:].sum()


def test_the_complete_table_has_every_test_and_the_short_one_some_of_its_rows(tmp_path):
    expression, response = small_screen(drugs=('say "A"', "697"), genes=300)
    expression.iloc[7], expression.iloc[8, :4] = 5, np.nan
    whole = all_tests(tmp_path, expression, response).set_index(["drug", "gene"])
    assert len(whole) == 600
    assert whole.loc["697"].query("effect.isna()").index.tolist() == ["G7"]
    assert whole.n["697", "G8"] == 41
    short = read_table(tmp_path / "results/associations.tsv", exactly=True)
    short = short.astype(dict.fromkeys(short.select_dtypes("category"), str))
    assert len(short) == 200
    short = short.set_index(["drug", "gene"])
    assert_frame_equal(short, whole.loc[short.index], check_exact=True)


@pytest.mark.parametrize("lines", [20, 45])
def test_limits_leave_out_0_just_where_p_says_so_and_seldom_for_noise(tmp_path, lines):
    expression, response = small_screen(lines=lines, genes=1500)
    expression.iloc[750:] = expression.iloc[750:].round()  # ties
    response["AUC"] = np.random.default_rng(0).permutation(response.AUC.round(1))
    tests = all_tests(tmp_path, expression, response).dropna(subset="p")
    is_clear = (tests.lower > 0) | (tests.upper < 0)
    assert is_clear.equals(tests.p < 0.05)
    assert 0.02 < is_clear.mean() < 0.06


def confounded(lines=120):
    """Growth drives 20 genes and both drugs. G20 is a marker of A."""
    rng, (expression, response) = np.random.default_rng(1), small_screen(lines=lines, genes=200)
    rate = rng.normal(size=lines)
    expression.iloc[:20] += 1.5 * rate
    own = np.r_[expression.iloc[20] - 7, np.zeros(lines)]
    response["AUC"] = 8 + own + 2 * np.tile(rate, 2) + rng.normal(0, 0.5, 2 * lines)
    growth = pd.Series(np.exp(rate).round(3), expression.columns, name="growth rate")
    return expression, response, growth.rename_axis("cell_line")


def test_genes_of_a_covariate_are_no_longer_found_or_leads(tmp_path):
    expression, response, growth = confounded()
    assert all_tests(tmp_path, expression, response).query("drug == 'B'").found.sum() >= 20
    table = saved(tmp_path, "growth.csv", growth)
    plan = make_cohort(tmp_path, expression, response, protocol="screen", covariates=table)
    scored(plan)
    tests = pd.read_parquet(plan.out.all_associations).set_index(["gene", "drug"])
    assert tests.p.idxmin() == ("G20", "A")
    assert tests.loc[[f"G{j}" for j in range(20)]].effect.mean() == pytest.approx(0, abs=0.04)
    assert read_table(plan.out.leads).query("support != 'weak'").gene.tolist() == ["G20"]


@pytest.mark.parametrize("lines", [20, 45, 300])
@pytest.mark.parametrize("acts_as", [np.asarray, np.log])
def test_a_skewed_covariate_that_drives_genes_and_response_leaves_p_valid(lines, acts_as):
    rng, p = np.random.default_rng(0), []
    for _ in range(100):
        growth = rng.lognormal(size=lines)
        X = 2 * acts_as(growth)[:, None] + rng.normal(size=(lines, 101))
        covariates = covariate_columns({"growth": list(growth)}, lines)
        p.append(associate(Scores.of(X[:, 1:]), X[:, 0], np.full(lines, ""), None, covariates).p)
    assert 0.04 < np.mean(np.array(p) < 0.05) < 0.075


@pytest.mark.parametrize("where", ["long", "wide", "turned", "tissues", "semicolons", "xlsx"])
def test_a_covariate_gives_one_result_wherever_it_stands(tmp_path, where):
    expression, response, growth = confounded(45)
    growth.iloc[:3] = 1.05, 1.5, np.nan
    more = growth.to_frame().assign(medium=["RPMI", "DMEM", "RPMI"] * 15)
    if where == "turned":
        more = more.drop(columns="medium")
    expected = all_tests(tmp_path, expression, response, covariates=saved(tmp_path, "a.csv", more))
    assert set(expected.n) == {44}

    config = {"covariates": list(more), "sensitive": "low"}
    wide = response.pivot(index="cell_line", columns="drug", values="AUC").join(more)
    response = {
        "long": response.join(more, on="cell_line"),
        "wide": wide.reset_index(),
        "turned": wide.T.rename_axis("drug").reset_index(),
    }.get(where, response)
    if where == "tissues":
        table = more.assign(tissue=more.index.str.split("_").str[1])
        config["tissues"] = saved(tmp_path, "tissues.csv", table)
    elif where == "semicolons":
        options = {"sep": ";", "decimal": ",", "encoding": "utf-16"}
        config["covariates"] = saved(tmp_path, "b.csv", more.reset_index()[::-1], **options)
    elif where == "xlsx":
        more.to_excel(tmp_path / "b.xlsx")
        config["covariates"] = tmp_path / "b.xlsx"
    assert_frame_equal(all_tests(tmp_path, expression, response, **config), expected, atol=1e-5)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (["fast", *np.arange(44) / 7], "cell line LINE-0_LUNG, column 'x': 'fast' is not a number"),
        ([f"note {k}" for k in range(45)], "most lines have a 'x' of their own"),
        (["NA"] * 45, "gives no 'x' for any"),
    ],
)
def test_a_covariate_that_may_be_misread_is_refused(tmp_path, values, cause):
    expression, response = small_screen()
    table = pd.DataFrame({"cell_line": expression.columns, "x": values})
    with pytest.raises(InputError, match=cause):
        all_tests(tmp_path, expression, response, covariates=saved(tmp_path, "x.csv", table))
    with pytest.raises(InputError, match="'growth', which is neither a file nor a column"):
        all_tests(tmp_path, expression, response, covariates="growth")


@pytest.mark.parametrize("kind", ["tissue", "mutation", "list", "list with a header"])
def test_a_subset_gives_the_study_of_a_screen_that_has_only_its_lines(tmp_path, kind):
    expression, response = small_screen(lines=100)
    expression.columns = expression.columns.str.replace("LINE-", "LINE ")
    response["cell_line"] = response.cell_line.str.replace("LINE-", "LINE ")
    lines = expression.columns
    is_in = lines.str.endswith("SKIN")
    config = {"mutations": mutations(tmp_path, lines, is_in * 1), "methods": "ridge"}
    subset = {"tissue": "skin", "mutation": "braf [mutation]"}.get(kind, tmp_path / "lines.txt")
    header = ["Cell line"] if "header" in kind else []
    (tmp_path / "lines.txt").write_text("\r\n".join([*header, *lines[is_in], "HeLa"]))

    config["protocol"] = "screen"
    plan = make_cohort(tmp_path / "subset", expression, response, subset=subset, **config)
    alone = make_cohort(tmp_path / "alone", expression, response[np.tile(is_in, 2)], **config)
    assert_frame_equal(*(scored(one, "ridge").drop(columns="seconds") for one in (plan, alone)))
    assert_frame_equal(*(read_table(one.out.associations) for one in (plan, alone)))
    assert (
        read_table(plan.out.cell_lines).query("not matched").match.tolist()
        == ["not in `subset`"] * 75
    )
    said = plan.out.check.read_text()
    assert "25 cell lines of the subset, among 100 matched" in said
    assert ("none of the matched lines: 'HeLa'." in said) == ("list" in kind)


@pytest.mark.parametrize(
    ("subset", "cause"),
    [
        ("lungs", "Did you mean 'LUNG'"),
        ("lines.txt", "is not a file"),
        (BRAF, "`mutations` is not set"),
    ],
)
def test_a_subset_that_names_nothing_is_refused(tmp_path, subset, cause):
    with pytest.raises(InputError, match=cause):
        make_cohort(tmp_path, *small_screen(), subset=subset)
