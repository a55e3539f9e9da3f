"""The stored cohort: matched cell lines, their expression, and the kept drugs' responses."""

import numpy as np

from drugscreen.cohort.features import kinds_of
from drugscreen.cohort.reference import Reference
from drugscreen.store.files import read_json, read_npz
from drugscreen.store.layout import Layout


class Cohort:
    def __init__(self, out: Layout) -> None:
        self.record, arrays = read_json(out.cohort), read_npz(out.arrays)
        self.drugs = {drug["folder"]: drug for drug in self.record["drugs"]}
        self.responses = dict(zip(self.drugs, arrays["responses"], strict=True))
        self.genes, self.lines = arrays["genes"], arrays["lines"]
        self.tissues, self.groups = arrays["tissues"], arrays["groups"]
        self.expression = np.asarray(np.load(out.expression, mmap_mode="r"))
        self.kinds, self.classes = kinds_of(self.genes), self.record.get("classes")
        borrows = self.record.get("digests", {}).get("reference")
        self.reference = Reference.read(out.reference) if borrows else None

    def keep_genes(self, columns: np.ndarray) -> None:
        """Forget all other genes."""
        self.genes, self.kinds = self.genes[columns], self.kinds[columns]
        self.expression = np.take(self.expression, columns, axis=1)
        self.reference = self.reference and self.reference.with_genes(columns)
