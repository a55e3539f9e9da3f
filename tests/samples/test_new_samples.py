"""Other gene ids, other scales, odd samples, and further kinds of feature."""

import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import cohort_frames, make_cohort, run_fit, small_screen
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from drugscreen.cohort.genes import GeneIds, match_genes
from drugscreen.core.notes import InputError
from drugscreen.samples.predict import predict
from drugscreen.samples.stored_models import load_models

INFO = """#tax_id\tGeneID\tSymbol\tSynonyms\tdbXrefs
9606\t7157\tTP53\tP53|LFS1\tMIM:1|Ensembl:ENSG00000141510
9606\t2064\tERBB2\tHER2|NEU\tEnsembl:ENSG00000141736
9606\t4758\tNEU1\tNEU|TP53\t-
"""
PLATFORM = """^PLATFORM = GPL1
#ID = probe
#Gene Symbol = gene
!platform_table_begin
ID\tGene Symbol
1_at\tTP53
2_at\tP53
!platform_table_end
"""


@pytest.mark.parametrize(
    ("wanted", "given", "found"),
    [
        (["TP53"], ["tp53", "TP53"], {"TP53": ([1], "exact")}),
        (["C1orf43"], ["C1ORF43"], {"C1orf43": ([0], "case or version")}),
        (
            ["ENSG00000141510.3"],
            ["ENSG00000141510.17"],
            {"ENSG00000141510.3": ([0], "case or version")},
        ),
        (["TP53"], ["ENSG00000141510.17"], {"TP53": ([0], "id or synonym")}),
        (
            ["HER2", "7157"],
            ["P53", "2064"],
            {"HER2": ([1], "id or synonym"), "7157": ([0], "id or synonym")},
        ),
        (["ERBB2", "NEU1"], ["NEU"], {}),  # two genes' synonym
        (["NEU1"], ["TP53"], {}),  # its synonym, but another's symbol
        (["TP53"], ["1_at", "2_at", "3_at"], {"TP53": ([0, 1], "probe")}),
        (["1_at", "2_at"], ["7157"], {"1_at": ([0], "probe"), "2_at": ([0], "probe")}),
    ],
)
def test_genes_match_only_where_that_is_unambiguous(tmp_path, wanted, given, found):
    (tmp_path / "info").write_text(INFO)
    (tmp_path / "platform").write_text(PLATFORM)
    matches = match_genes(wanted, given, GeneIds.read(tmp_path / "info", tmp_path / "platform"))
    assert {gene: (match.rows, match.how) for gene, match in matches.items()} == found


def lines(seed, n=200):
    """Genes have levels of their own, and follow a few programmes."""
    fixed, rng = np.random.default_rng(0), np.random.default_rng(seed)
    values = fixed.uniform(3, 12, (150, 1)) + fixed.normal(0, 0.4, (150, 3)) @ rng.normal(
        size=(3, n)
    )
    values += rng.normal(0, 0.4, values.shape)
    return pd.DataFrame(values, [f"G{j}" for j in range(150)], [f"S{seed}x{i}" for i in range(n)])


NEW = lines(2, 60)


@pytest.fixture(scope="module", params=["whole", "models alone"])
def score(request, tmp_path_factory):
    """Models alone know only their genes' means and spreads, as those of format 1 do."""
    folder, expression = tmp_path_factory.mktemp("new"), lines(1)
    response = expression[:5].sum().rename("A").rename_axis("cell_line").reset_index()
    plan = make_cohort(folder, expression, response)
    run_fit(plan, "A", "ridge_tuned")
    if request.param != "whole":
        shutil.rmtree(plan.out.bases)

    def run(frame, **options):
        frame.to_csv(folder / "new.csv")
        return predict(load_models(plan.out.models), folder / "new.csv", **options).table

    return run


def r2(table):
    truth = NEW[:5].sum()[table.cell_line].to_numpy()
    return 1 - np.mean((truth - table.predicted) ** 2) / NEW[:5].sum().var()


def test_samples_on_the_training_scale_are_left_exactly_alone(score, caplog):
    table = score(NEW)
    pd.testing.assert_frame_equal(table, score(NEW, harmonize="none"), check_exact=True)
    assert (set(table.harmonized), table.outside_training.sum(), caplog.messages) == (
        {"none"},
        0,
        [],
    )
    assert r2(table) > 0.95


def test_a_cohort_on_another_platform_is_corrected_gene_by_gene(score, caplog):
    rng = np.random.default_rng(0)
    other = NEW * rng.uniform(0.5, 2, (150, 1)) + rng.normal(0, 3, (150, 1))
    assert r2(score(other, harmonize="none")) < 0
    table = score(other)
    assert set(table.harmonized) == {"genes"}
    assert table.uses_cohort.all()
    assert r2(table) > 0.9
    assert "relative to this cohort" in caplog.text


def test_tpm_and_counts_are_recognised(score):
    table = score(2**NEW - 1)
    assert set(table.harmonized) == {"log"}
    assert_allclose(table.predicted, score(NEW).predicted, atol=1e-3)
    table = score((2**NEW * np.geomspace(10, 1000, 60)).round())  # sequenced to many depths
    assert set(table.harmonized) == {"log+genes"}
    assert r2(table) > 0.8


def test_a_few_samples_are_corrected_by_quantiles_each_by_itself(score):
    other = np.sqrt(NEW) * 3 - 20
    table = score(other, harmonize="sample")
    assert r2(table) > 0.8
    one = score(other.iloc[:, :1])
    assert (one.harmonized[0], one.predicted[0]) == ("sample", pytest.approx(table.predicted[0]))
    with pytest.raises(InputError, match="only 1 samples"):
        score(other.iloc[:, :1], harmonize="genes")


def test_a_constant_gene_counts_as_unmeasured(score):
    other = NEW - 5
    without = score(other.drop("G0"))
    other.loc["G0"] = 0
    pd.testing.assert_frame_equal(score(other), without)
    assert 0.7 < without.weight_measured[0] < 0.97


def test_a_strange_sample_is_flagged_and_gets_no_interval(score, caplog):
    odd = NEW.copy()
    odd.iloc[:, 3] = odd.iloc[::-1, 3].to_numpy()
    odd.iloc[20:, 7] = np.nan
    table = score(odd)
    assert np.flatnonzero(table.outside_training).tolist() == [3, 7]
    assert np.flatnonzero(table.lower.isna()).tolist() == [3, 7]
    assert table.distance[3] > 1 > table.distance[0]
    assert "outside the training lines, and get no interval: 'S2x3'" in caplog.text


def test_samples_that_lack_most_of_the_weight_are_sent_to_transfer(score):
    with pytest.raises(InputError, match=r"'S2x0'.* lack most of what the model.*`transfer`"):
        score(NEW[100:])


def test_mutations_and_copy_number_are_features_of_their_own_kind(tmp_path):
    expression, long = small_screen(lines=150)
    names, mutant = list(expression), np.arange(150) % 3 == 0
    copies = pd.DataFrame([np.cos(np.arange(150))], ["G0"], names)
    long["AUC"] += np.r_[-4 * mutant, 3 * copies.loc["G0"]]
    # Every profiled line has a silent change in BRAF. The last 50 lines were not profiled.
    maf = [("BRAF", name, "Silent") for name in names[:100]]
    maf += [("BRAF", name, "Missense_Mutation") for name in names[:100:3]]
    columns = ["Hugo_Symbol", "Tumor_Sample_Barcode", "Variant_Classification"]
    paths = {"mutations": tmp_path / "maf", "copy_number": tmp_path / "cn"}
    pd.DataFrame(maf, columns=columns).to_csv(paths["mutations"], sep="\t", index=False)
    copies.T.to_csv(paths["copy_number"])

    plan = make_cohort(tmp_path, expression, long, protocol="screen", **paths)
    stored = cohort_frames(plan)[0].loc["BRAF [mutation]", names]
    assert_allclose(stored, np.r_[mutant[:100], [np.nan] * 50])
    assert run_fit(plan, "B", "ensemble")["top_genes"][0] == "G0 [copy number]"
    assert run_fit(plan, "A", "ensemble")["top_genes"][0] == "BRAF [mutation]"
    model = run_fit(plan, "A", "ridge")
    assert model["genes"][model["coef"].argmin()] == "BRAF [mutation]"

    models, new = load_models(plan.out.model("A", "ridge")), tmp_path / "expression.csv"
    known, unknown = predict(models, new, **paths).table, predict(models, new).table
    gap = known.predicted - unknown.predicted
    assert gap[:100][mutant[:100]].max() < -1 < 0.3 < gap[:100][~mutant[:100]].min()
    assert gap[100:].abs().max() < 0.3
    assert unknown.weight_measured[0] < known.weight_measured[0] == 1


def with_noise(sample, copies):
    noise = np.random.default_rng(0).normal(0, 0.05, (len(sample), copies))
    return pd.DataFrame(sample.to_numpy()[:, None] + noise, sample.index).add_prefix("clone")


def test_clones_of_a_sensitive_line_stay_sensitive(score):
    lowest = NEW[NEW[:5].sum().idxmin()]
    table, alone = score(with_noise(lowest, 12)), score(lowest.to_frame())
    assert (set(table.harmonized), table.uses_cohort.any()) == ({"none"}, False)
    assert_allclose(table.predicted, alone.predicted[0], atol=0.4)


def test_clones_on_another_platform_are_not_standardised_among_themselves(score):
    table = score(with_noise(NEW[NEW[:5].sum().idxmin()], 12) + 6)
    assert set(table.harmonized) == {"sample"}
    assert table.predicted.max() < NEW[:5].sum().quantile(0.2)


def test_one_unlogged_sample_is_logged_alone(score):
    mixed = NEW.iloc[:, :20].copy()
    mixed.iloc[:, 4] = 2 ** mixed.iloc[:, 4] - 1
    table = score(mixed)
    assert list(table.harmonized) == ["none"] * 4 + ["log"] + ["none"] * 15
    assert_allclose(table.predicted, score(NEW).predicted[:20], atol=1e-3)


COMPANY = {
    "others": lambda count: lines(3, count),
    "clones": lambda count: with_noise(NEW.iloc[:, 0], count),
    "unlogged": lambda count: 2 ** lines(4, count),
    "counts": lambda count: (50 * 2 ** lines(5, count)).round(),
    "shifted": lambda count: lines(6, count) + 3,
    "centred": lambda count: lines(7, count).sub(NEW.mean(axis=1), axis=0),
    "blank": lambda count: lines(8, count) * np.nan,
}


@settings(max_examples=15)
@given(
    st.lists(st.sampled_from(list(NEW)), min_size=1, max_size=12, unique=True),
    st.dictionaries(st.sampled_from(list(COMPANY)), st.integers(1, 25), min_size=1, max_size=3),
)
def test_on_the_training_platform_company_changes_no_prediction(score, samples, company):
    together = score(NEW[samples].join([COMPANY[kind](count) for kind, count in company.items()]))
    columns = ["predicted", "lower", "upper", "harmonized", "uses_cohort", "outside_training"]
    pd.testing.assert_frame_equal(
        together.set_index("cell_line").loc[samples, columns],
        score(NEW[samples]).set_index("cell_line").loc[samples, columns],
    )


@pytest.fixture(scope="module")
def altered(tmp_path_factory):
    """Scores new mutations or copy number, with a model that needs BRAF and log ratios."""
    folder, (expression, long) = tmp_path_factory.mktemp("altered"), small_screen("A", lines=90)
    rng, names = np.random.default_rng(0), list(expression)
    mutations = pd.DataFrame(rng.random((2, 90)) < 0.4, ["BRAF", "TP53"], names).astype(int)
    ratios = pd.DataFrame(rng.normal(0, 0.3, (6, 90)), list("UVWXYZ"), names)
    long["AUC"] -= (4 * mutations.loc["BRAF"] + 5 * ratios.loc["U"]).to_numpy()
    frames = {"mutations": mutations, "copy_number": ratios}
    for key, frame in frames.items():
        frame.to_csv(folder / key)
    plan = make_cohort(folder, expression, long, **{key: folder / key for key in frames})
    run_fit(plan, "A", "ridge")

    def run(**texts):
        for key, frame in frames.items():
            (folder / f"new_{key}").write_text(texts.get(key) or frame.to_csv())
        paths = {key: folder / f"new_{key}" for key in frames}
        table = predict(load_models(plan.out.models), folder / "expression.csv", **paths).table
        return table.set_index("cell_line")

    return run, mutations, ratios


def test_a_gene_with_no_row_in_a_small_maf_is_wild_type(altered):
    run, mutations, _ = altered
    line = mutations.T.query("BRAF == 0 and TP53 == 1").index[0]
    maf = (
        f"Hugo_Symbol,Tumor_Sample_Barcode,Variant_Classification\nTP53,{line},Nonsense_Mutation\n"
    )
    assert run(mutations=maf).predicted[line] == pytest.approx(run().predicted[line])


def test_a_few_samples_of_absolute_copies_among_log_ratios_are_flagged(altered):
    run, _, ratios = altered
    mixed = ratios.copy()
    mixed.iloc[:, :3] = (2 * 2 ** mixed.iloc[:, :3]).round()
    table = run(copy_number=mixed.to_csv()).loc[ratios.columns]
    assert np.flatnonzero(table.outside_training).tolist() == [0, 1, 2]


def test_a_whole_table_on_another_scale_is_refused_though_few_of_its_samples_are(altered):
    run, _, ratios = altered
    three = ratios[:3] + 0.45  # a shift of 1.5 standard deviations
    with pytest.raises(InputError, match="90 of 90 samples"):
        run(copy_number=three.to_csv())
    assert not run(copy_number=ratios[:3].to_csv()).outside_training.any()


def test_mutations_by_other_ids_do_not_pass_for_wild_type(altered):
    run, mutations, _ = altered
    with pytest.raises(InputError, match="give `gene_info`"):
        run(mutations=f"gene,cell_line\nENSG00000157764,{mutations.columns[0]}\n")


@pytest.mark.parametrize("count", [1, 60])
@pytest.mark.parametrize("factor", [0.5, 0.2, 2])
def test_a_common_factor_is_corrected(tmp_path, factor, count):
    expression = lines(1)
    response = expression[:5].sum().rename("A").rename_axis("cell_line").reset_index()
    run_fit(plan := make_cohort(tmp_path, expression, response), "A", "ridge")
    predicted = []
    for times in (1, factor):
        ((2 ** NEW.iloc[:, :count] - 1) * times).to_csv(tmp_path / "new.csv")
        predicted.append(
            predict(load_models(plan.out.models), tmp_path / "new.csv").table.predicted
        )
    # Left as it is, a factor of 2 would shift the sum of five genes by about 5.
    assert np.abs(predicted[1] - predicted[0]).mean() < 0.5
