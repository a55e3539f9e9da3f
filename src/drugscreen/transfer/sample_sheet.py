"""What is known of each new sample, whichever model scores it."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

if TYPE_CHECKING:
    from drugscreen.transfer.samples import NewSamples


@dataclass(frozen=True)
class SampleSheet:
    """The columns of the predictions that describe a sample, with an entry for each sample."""

    cell_line: np.ndarray
    tissue: np.ndarray
    harmonized: np.ndarray
    outside_training: np.ndarray
    distance: np.ndarray
    uses_cohort: np.ndarray | None = None

    def __post_init__(self) -> None:
        if self.uses_cohort is None:  # as earlier releases stored it
            object.__setattr__(self, "uses_cohort", np.char.endswith(self.harmonized, "genes"))

    @classmethod
    def of(cls, samples: "NewSamples") -> Self:
        """Return the sheet of samples that have just been read."""
        return cls(
            cell_line=np.array(samples.names),
            tissue=np.array(samples.tissues),
            harmonized=samples.harmonized.each,
            outside_training=samples.standing.outside,
            distance=samples.standing.distance,
            uses_cohort=samples.harmonized.uses_cohort,
        )

    def only(self, rows: np.ndarray) -> Self:
        """Return just these samples."""
        return replace(self, **{key: values[rows] for key, values in vars(self).items()})
