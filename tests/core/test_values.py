"""The typed values that pass between the stages."""

import pickle

import pandas as pd
import pytest
from helpers import make_cohort, small_screen

from drugscreen.cohort.stored import CohortDescription
from drugscreen.core.measure import End, Measure, Scale
from drugscreen.core.notes import Code, Dropped, Level
from drugscreen.core.treatments import Treatment


def test_a_note_prints_its_level_and_survives_a_copy():
    note = pickle.loads(pickle.dumps(Dropped("a row is left out.", level=Level.WARNING)))
    assert note == "Warning: a row is left out."
    assert (note.text, note.code, note.level) == ("a row is left out.", Code.DROPPED, Level.WARNING)


@pytest.mark.parametrize(
    ("name", "unit", "scale", "sensitive"),
    [
        ("IC50 (uM)", "uM", Scale.LINEAR, End.LOW),
        ("ln IC50 [nM]", "nM", Scale.LOG, End.LOW),
        ("LN_IC50", None, Scale.LOG, End.LOW),
        ("pIC50", None, Scale.LOG, End.HIGH),
        ("ActArea", None, None, End.HIGH),
        ("numMutations", None, None, None),
    ],
)
def test_what_a_measures_name_tells(name, unit, scale, sensitive):
    measure = Measure.named(name)
    assert (measure.unit, measure.scale, measure.sensitive) == (unit, scale, sensitive)


def test_the_stored_cohort_keeps_treatments_the_measure_and_the_notes_codes(tmp_path):
    expression, response = small_screen()
    both = [response.assign(drug_id=7, hours=24), response.assign(drug_id=7, hours=72)]
    both.append(response.query("drug == 'A'").assign(drug_id=8, hours=72))
    response = pd.concat(both).rename(columns={"AUC": "IC50 (uM)"})
    plan = make_cohort(tmp_path, expression * 100, response)
    cohort = CohortDescription.read(plan.out.cohort)
    assert {drug.label: drug.treatment for drug in cohort.drugs.values()} == {
        "A [7, 24]": Treatment(("A",), "7", ("24",)),
        "A [7, 72]": Treatment(("A",), "7", ("72",)),
        "A [8, 72]": Treatment(("A",), "8", ("72",)),
        "B [24]": Treatment(("B",), None, ("24",)),
        "B [72]": Treatment(("B",), None, ("72",)),
    }
    assert cohort.measure == Measure("ln IC50 (uM)", "uM", Scale.LOG, End.LOW)
    assert {note.code for note in cohort.notes} > {Code.UNLOGGED, Code.UNLOGGED_RESPONSE}
