"""Stored fits are reused while a method's revision stands, so its numbers must stand too.

After a change that moves a method's numbers, raise its `revision` in the registry and add the
new numbers with `python tests/models/test_revisions.py`, which never overwrites a revision's.
"""

import json
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
import pytest
from helpers import ROOT, make_cohort, run_fit, small_screen, write_inputs

from drugscreen.models.registry import METHODS
from drugscreen.settings import choices_of

PINS = ROOT / "tests/data/revisions.json"
PROTOCOLS = choices_of("protocol")
BUILT_IN = [name for name, method in METHODS.items() if not method.external]
# Another processor rounds otherwise, which sends a sampler down another path.
TOLERANCE = {"horseshoe": 0.02, "bayes_lasso": 0.02}
LONG_CHAINS = {"horseshoe_sweeps": 8000, "lasso_sweeps": 6000}


def numbers(folder, method, protocol):
    other = write_inputs(folder / "other", *small_screen("DE"))["response"]
    reference = other if protocol == "screen" else None
    expression, response = small_screen("ABC")
    if method == "bayes_logistic":
        response["AUC"] = (response.AUC > 7).astype(int)
    plan = make_cohort(
        folder, expression, response, protocol=protocol, reference=reference, **LONG_CHAINS
    )
    fit = run_fit(plan, "A", method, 1)
    return np.r_[fit["predicted"][:6], fit["half_width"] or 0].round(6).tolist()


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("method", BUILT_IN)
def test_a_methods_numbers_and_its_revision_change_together(tmp_path, method, protocol):
    pins = json.loads(PINS.read_text())[method]
    assert str(METHODS[method].revision) == max(pins, key=int), __doc__
    pinned = pins[str(METHODS[method].revision)][protocol]
    tolerance = TOLERANCE.get(method, 1e-4)
    assert numbers(tmp_path, method, protocol) == pytest.approx(pinned, abs=tolerance), __doc__


if __name__ == "__main__":
    pins = json.loads(PINS.read_text())
    for method in BUILT_IN:
        own = pins.setdefault(method, {}).setdefault(str(METHODS[method].revision), {})
        for protocol in set(PROTOCOLS) - own.keys():
            with tempfile.TemporaryDirectory() as folder:
                own[protocol] = numbers(Path(folder), method, protocol)
    lines = (f" {json.dumps(m)}: {json.dumps(p, sort_keys=True)}" for m, p in pins.items())
    PINS.write_text("{\n" + ",\n".join(lines) + "\n}\n")
