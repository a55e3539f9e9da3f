"""The stored cohort: matched cell lines, their expression, and the kept drugs' responses."""

from typing import Any

import numpy as np

from drugscreen.cohort.description import CohortDescription
from drugscreen.cohort.digests import drug_digests, group_digest, tissue_digest
from drugscreen.cohort.genes.features import kinds_of
from drugscreen.cohort.reference import Reference
from drugscreen.core.errors import InputError
from drugscreen.core.relations import Relations
from drugscreen.store.files import read_npz
from drugscreen.store.layout import Layout


class Cohort:
    """The stored cohort, loaded. Its arrays are checked against its description's digests."""

    def __init__(self, out: Layout) -> None:
        self.description = description = CohortDescription.read(out.cohort)
        self.drugs, self.classes = description.drugs, description.classes
        arrays = read_npz(out.arrays)
        self.genes, self.lines = arrays["genes"], arrays["lines"]
        self.tissues, self.groups = arrays["tissues"], arrays["groups"]
        self.relations = Relations.none(len(self.lines))
        if "families" in arrays:  # an earlier release stored none
            self.relations = Relations(arrays["families"], arrays["batches"])
        self.kinds = kinds_of(self.genes)
        self.expression = np.asarray(np.load(out.expression, mmap_mode="r"))
        self.reference = Reference.read(out.reference) if description.digests.reference else None
        if not self._is_as_described(arrays):
            raise InputError(
                f"The files in {out.cohort.parent} do not belong together: another run rewrote "
                "them while they were read, or they are damaged. Run again."
            )
        self.responses = dict(zip(self.drugs, arrays["responses"], strict=True))

    @property
    def record(self) -> dict[str, Any]:
        """The content of cohort.json, as it is stored."""
        return self.description.record

    def keep_genes(self, columns: np.ndarray) -> None:
        """Keep only these columns of the expression, in the reference too."""
        self.genes, self.kinds = self.genes[columns], self.kinds[columns]
        self.expression = np.take(self.expression, columns, axis=1)
        self.reference = self.reference and self.reference.with_genes(columns)

    def _is_as_described(self, arrays: dict[str, np.ndarray]) -> bool:
        responses, expected = arrays["responses"], self.description.digests
        if len(responses) != len(self.drugs) or len(self.expression) != len(self.lines):
            return False
        names = {key: values.tolist() for key, values in arrays.items() if key != "responses"}
        drugs = self.drugs.values()
        found = drug_digests([drug.label for drug in drugs], responses, self.expression, names)
        return (
            found == [drug.digest for drug in drugs]
            and expected.tissues == tissue_digest(names)
            and expected.groups in (None, group_digest(names, responses, bool(self.classes)))
            and expected.reference == (self.reference.digest() if self.reference else None)
        )
