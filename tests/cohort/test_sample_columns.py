"""Which columns of an annotated table are samples."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_cohort, run_fit, small_screen
from numpy.testing import assert_allclose

from drugscreen.cohort.build import intersect_lines
from drugscreen.core.notes import InputError
from drugscreen.samples.predict import predict
from drugscreen.samples.stored_models import load_models
from drugscreen.settings import Options, load_settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table

RNG = np.random.default_rng(0)
SCREEN = small_screen()[1]
LINES = list(small_screen()[0].columns)
GENES = pd.Index([f"G{j}" for j in range(200)], name="gene")
FPKM = pd.DataFrame(2 ** (RNG.normal(6, 2, (200, 1)) + RNG.normal(0, 0.7, (200, 45))), GENES, LINES)
NEW = (FPKM.iloc[:, :4] * RNG.uniform(0.8, 1.2, (200, 4))).set_axis([*"abcd"], axis=1).round(2)
POSITIONS = {
    "seqname": [*np.repeat(range(1, 20), 10), *"XXXXXXXXYY"],
    "from": np.arange(200) * 10**5,
    "size": RNG.integers(500, 9000, 200),
    "about": RNG.choice([f"{k}'-nucleotidase" for k in range(9)], 200),
}
STATISTICS = {"change": RNG.normal(0, 1, 200), "significance": RNG.uniform(0, 1, 200)}


def checked(tmp_path, expression, response, **config):
    files = {"expression": expression, "response": response, "results": tmp_path / "results"}
    settings = load_settings(files | {"protocol": "screen"} | config)
    intersect_lines(out := Layout(tmp_path / "results"), settings)
    return pd.DataFrame(np.load(out.expression), columns=read_table(out.genes).gene)


@pytest.fixture
def case(shared, tmp_path):
    def run(name, expression, response="screen.csv", **config):
        folder = shared / "cases/tables" / name
        return checked(tmp_path, folder / expression, folder / response, **config)

    return run


def test_the_case_of_a_providers_table(case):
    assert case("gene-annotation-columns", "gene_fpkm.xls").shape == (20, 40)


def test_the_case_of_protein_groups(case):
    with pytest.raises(InputError, match=r"'Intensity \*', 'LFQ intensity \*'"):
        case("protein-groups", "proteinGroups.txt")
    found = case("protein-groups", "proteinGroups.txt", sample_columns="LFQ intensity *")
    assert (len(found), list(found)) == (20, [f"GEN{j}" for j in range(1, 40)])


def test_the_case_of_a_far_cell(case):
    assert len(case("far-cell", "expression.csv", "screen.xlsx")) == 45


def test_the_case_of_joined_ids(shared, tmp_path):
    folder = shared / "cases/tables/stringtie-joined-ids"
    expression, screen = pd.read_csv(folder / "expression.csv", index_col=0), folder / "screen.csv"
    plan = make_cohort(tmp_path, expression, pd.read_csv(screen), n_genes=40, protocol="screen")
    run_fit(plan, "Alpha", "ridge")
    matches = predict(load_models(plan.out.models), folder / "samples.csv").matches
    assert [name.split("|")[1] for name in matches.new_gene] == list(matches.gene)
    assert len(matches) == 40


@pytest.mark.parametrize("heading", ["{}", "FPKM.{}", "{} (FPKM)"])
def test_annotation_changes_nothing_in_training(tmp_path, heading):
    SCREEN.to_csv(screen := tmp_path / "screen.csv", index=False)
    FPKM.to_csv(tmp_path / "clean.csv")
    annotated = FPKM.rename(columns=heading.format).assign(**POSITIONS, **STATISTICS)
    annotated.to_csv(tmp_path / "annotated.csv")
    clean = checked(tmp_path, tmp_path / "clean.csv", screen)
    assert checked(tmp_path, tmp_path / "annotated.csv", screen).equals(clean)


@pytest.fixture
def predicted(tmp_path):
    plan = make_cohort(tmp_path, FPKM, SCREEN)
    run_fit(plan, "A", "ridge")

    def run(table, **options):
        table.to_csv(tmp_path / "new.csv")
        found = predict(load_models(plan.out.models), tmp_path / "new.csv", Options(**options))
        return found.table.set_index("cell_line").predicted

    return run


@pytest.mark.parametrize(
    "more",
    [
        POSITIONS,
        {"baseMean": NEW.mean(axis=1).round(2), **STATISTICS},
        {"of_a_and_b": NEW[["a", "b"]].mean(axis=1), "of_all": NEW.mean(axis=1)},
        {"d_conf_lo": NEW.d - NEW.d**0.5, "d_conf_hi": NEW.d + NEW.d**0.5},
    ],
    ids=["positions", "DESeq2", "means", "Cufflinks"],
)
def test_annotation_gets_no_prediction(predicted, more):
    found, clean = predicted(NEW.assign(**more)), predicted(NEW)
    assert list(found.index) == [*"abcd"]
    assert_allclose(found, clean)


def test_statistics_that_cannot_be_told_from_samples_are_asked_about(predicted):
    table = NEW.assign(AveExpr=np.exp(np.log(NEW).mean(axis=1)), **STATISTICS)
    with pytest.raises(InputError, match="may be statistics too"):
        predicted(table)
    assert predicted(table, sample_columns=["?"]).equals(predicted(NEW))


def test_an_odd_sample_is_still_a_sample(predicted):
    odd = NEW.assign(shuffled=RNG.permutation(NEW.a), again=NEW.a, logged=np.log2(1 + NEW.b))
    assert set(predicted(odd).index) == set(odd)


def test_a_mistyped_value_is_still_refused(predicted):
    counts = NEW.round().astype(int).astype(object)
    counts.loc["G100", "b"] = "lost"
    with pytest.raises(InputError, match="'lost' is not a number"):
        predicted(counts)
