"""The ensemble as a model of DrEval (`drevalpy`), which the extra `dreval` installs.

Importing this module enters it in DrEval's list of models, as `DrugscreenEnsemble`.
"""

from typing import Any

import numpy as np
import pandas as pd

try:
    from drevalpy import models
    from drevalpy.datasets.dataset import DrugResponseDataset, FeatureDataset
    from drevalpy.models.drp_model import DRPModel
    from drevalpy.models.utils import load_and_select_gene_features
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(f"{error}. Install drugscreen with its extra `dreval`.") from error

from drugscreen.api.estimator import FEWEST_LINES, ScreenRegressor

_VIEW = "gene_expression"


class DrugscreenEnsemble(DRPModel):
    """The ensemble, for DrEval. A drug that training lacks is predicted as the overall mean."""

    cell_line_views = [_VIEW]  # noqa: RUF012
    drug_views: list[str] = []  # noqa: RUF012

    @classmethod
    def get_model_name(cls) -> str:
        return "DrugscreenEnsemble"

    @classmethod
    def get_hyperparameter_set(cls) -> list[dict[str, Any]]:
        """Return the one set, as the model tunes itself.

        `gene_list` may name one of DrEval's lists.
        """
        return [{"gene_list": None}]

    def build_model(self, hyperparameters: dict[str, Any]) -> None:
        self.log_hyperparameters(hyperparameters)
        self.hyperparameters = hyperparameters

    def load_cell_line_features(self, data_path: str, dataset_name: str) -> FeatureDataset:
        genes = self.hyperparameters.get("gene_list")
        return load_and_select_gene_features(_VIEW, genes, data_path, dataset_name)

    def load_drug_features(self, data_path: str, dataset_name: str) -> None:
        return None

    def train(
        self,
        output: DrugResponseDataset,
        cell_line_input: FeatureDataset,
        drug_input: FeatureDataset | None = None,
        output_earlystopping: DrugResponseDataset | None = None,
        model_checkpoint_dir: str = "checkpoints",
    ) -> None:
        pairs = pd.Series(output.response, [output.cell_line_ids, output.drug_ids], float)
        responses = pairs.groupby(level=[0, 1]).mean().unstack()
        self._overall_mean, self._means = pairs.mean(), responses.mean()
        responses = responses.loc[:, responses.count() >= FEWEST_LINES]
        expression = _expression(cell_line_input, responses.index.to_numpy())
        self._genes = expression.columns
        self._model = ScreenRegressor().fit(expression.to_numpy(), responses)

    def predict(
        self,
        cell_line_ids: np.ndarray,
        drug_ids: np.ndarray,
        cell_line_input: FeatureDataset,
        drug_input: FeatureDataset | None = None,
    ) -> np.ndarray:
        lines, rows = np.unique(cell_line_ids, return_inverse=True)
        expression = _expression(cell_line_input, lines)  # of another study, with other genes
        if 2 * self._genes.isin(expression.columns).sum() < len(self._genes):
            raise ValueError(
                "These lines lack over half of the training genes. Name the genes alike in both "
                "studies, or set `gene_list` to a list that both have."
            )
        predicted = self._model.predict(expression.reindex(columns=self._genes).to_numpy())
        columns = pd.Index(self._model.drugs_).get_indexer(drug_ids)
        means = self._means.reindex(drug_ids).fillna(self._overall_mean).to_numpy()
        return np.where(columns >= 0, predicted[rows, columns], means)


def _expression(features: FeatureDataset, lines: np.ndarray) -> pd.DataFrame:
    """Return the arcsinh of DrEval's expression, which may be TPM, as its own models do."""
    values = features.get_feature_matrix(view=_VIEW, identifiers=lines).astype(float)
    return pd.DataFrame(np.arcsinh(values), columns=features.meta_info[_VIEW])


for _factory in (models.MODEL_FACTORY, models.MULTI_DRUG_MODEL_FACTORY):
    _factory[DrugscreenEnsemble.get_model_name()] = DrugscreenEnsemble
