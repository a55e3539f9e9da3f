"""What a reference confirms, and what a compound resembles."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_cohort, small_screen

from drugscreen.core.relations import Relations
from drugscreen.evaluate.associations import reference_weights
from drugscreen.evaluate.neighbours import (
    Likeness,
    ReferenceResponses,
    pathway_members,
    write_neighbours,
)
from drugscreen.store.tables import read_table

OURS, PATHWAYS = 40, ["MAPK", "PI3K", "DNA", "Mitosis"]
RNG = np.random.default_rng(0)
EXPRESSION = small_screen(lines=200, genes=60)[0]
# Each pathway follows a gene, and so does general sensitivity, on which DNA's drugs lean most.
SENSITIVITY = EXPRESSION[:5].T.to_numpy() - 7 + RNG.normal(0, 0.4, (200, 5))
GENERAL = SENSITIVITY[:, 4]


def potency(pathway):
    column = PATHWAYS.index(pathway)
    return (
        SENSITIVITY[:, column] + (3 if pathway == "DNA" else 1) * GENERAL + RNG.normal(0, 0.4, 200)
    )


THEIRS = pd.DataFrame(
    {f"{p}i{k}": -potency(p) for p in PATHWAYS for k in range(4)}, EXPRESSION.columns
)
TARGETS = pd.DataFrame({"drug": THEIRS.columns, "pathway": np.repeat(PATHWAYS, 4), "synonyms": ""})
TARGETS.loc[0, "synonyms"] = "ABC-123, Tradename"
LAB = {
    "abc123": potency("MAPK"),
    "PI3Ki0": -potency("PI3K"),  # the known pattern, backwards
    "DNAi0": RNG.normal(size=200),
    "new": potency("Mitosis"),
    "toxic": GENERAL + RNG.normal(0, 0.5, 200),
}
LAB = pd.DataFrame(LAB, EXPRESSION.columns)[:OURS]


def compared(folder, theirs=THEIRS, measure="AUC", **config):
    """The lab's ActArea beside the reference's measure: signatures, resembles and neighbours."""

    def long(table, name):
        return table.rename_axis("cell_line").reset_index().melt("cell_line", None, "drug", name)

    long(theirs, measure).to_csv(folder / "public.csv", index=False)
    TARGETS.to_csv(folder / "targets.csv", index=False)
    config = {"reference": folder / "public.csv", "drug_targets": folder / "targets.csv"} | config
    plan = make_cohort(folder, EXPRESSION, long(LAB, "ActArea"), protocol="screen", **config)
    write_neighbours(plan.out, plan.settings)
    paths = plan.out.signatures, plan.out.resembles, plan.out.neighbours
    return [read_table(path).set_index("drug") for path in paths]


def test_a_signature_is_confirmed_under_a_synonym_and_only_in_its_direction(tmp_path):
    signatures, *_ = compared(tmp_path)
    assert dict(signatures.found) == {"abc123": True, "PI3Ki0": False, "DNAi0": False}
    assert signatures.reference_drug.abc123 == "MAPKi0"
    assert signatures.r.PI3Ki0 < -0.5


def test_a_signature_does_not_rest_on_the_references_responses_in_our_lines(tmp_path):
    before, *_ = compared(tmp_path)
    leaking = THEIRS.assign(DNAi0=np.r_[-50 * LAB.DNAi0, THEIRS.DNAi0[OURS:]])
    pd.testing.assert_frame_equal(compared(tmp_path, leaking)[0], before)


def test_an_unknown_direction_is_guessed_and_costs_a_factor_of_two(tmp_path):
    theirs = THEIRS.drop(columns="PI3Ki0")
    known = compared(tmp_path, theirs)[0]
    assert compared(tmp_path, theirs, "value")[0].p.abc123 == pytest.approx(2 * known.p.abc123)
    told = compared(tmp_path, theirs, "value", reference_sensitive="low")[0]
    pd.testing.assert_frame_equal(told, known)


@pytest.mark.parametrize("shared", [OURS, 0])
def test_a_compound_resembles_its_pathway_and_a_toxic_one_none(tmp_path, shared):
    _, resembles, neighbours = compared(tmp_path, THEIRS[OURS - shared :])
    calls = dict(resembles.query("found").pathway)
    assert (calls["new"], calls["abc123"]) == ("Mitosis", "MAPK")
    assert "toxic" not in calls
    assert list(resembles["rank"].new) == [1, 2, 3, 4]
    assert set(neighbours.pathway.new[:4]) == {"Mitosis"}
    assert neighbours.r.new.iloc[0] > 0.7
    assert set(neighbours.measured_lines) == {shared}


@pytest.mark.parametrize("toxicity", [0, 1])
def test_about_one_in_twenty_of_noisy_or_merely_toxic_compounds_gets_a_call(toxicity):
    rng, theirs = np.random.default_rng(1), THEIRS[:OURS].to_numpy()
    reference = ReferenceResponses(
        THEIRS.columns, theirs, theirs, np.ones(16, bool), general=np.ones((16, 1))
    )
    members, calls = pathway_members(list(TARGETS.pathway)), []
    for seed in range(200):
        y = toxicity * theirs.mean(axis=1) + rng.normal(size=OURS)
        likeness = Likeness.of(y, np.empty((OURS, 0)), reference, Relations.none(OURS))
        calls.append(likeness.pathways(members, seed).found.any())
    assert 0.01 < np.mean(calls) < 0.09


def test_without_targets_there_is_no_pathway_and_no_error(tmp_path):
    _, resembles, neighbours = compared(tmp_path, drug_targets=None)
    assert resembles.empty
    assert len(neighbours) == 50


def test_a_catch_all_is_no_pathway():
    listed = ["RTK; EGFR", "Other, kinases", "", "EGFR", "Unclassified"]
    assert pathway_members(listed) == {"EGFR": [0, 3], "RTK": [0]}


def test_the_references_weights_are_graded_and_one_sided():
    z, effects = np.array([3, -2, 2, np.nan]), np.array([0.1, -0.1, -0.1, 0.1])
    shares = np.exp([6, 4, 4, -np.inf]) / np.exp([6, 4, 4]).sum()
    assert reference_weights(z, effects, 1) == pytest.approx(shares * [2, 2, 0, 0])
    assert reference_weights(z, effects, -1) == pytest.approx(shares * [0, 0, 2, 0])
    assert reference_weights(z, effects, None) == pytest.approx(shares)
