"""AnnData's h5ad: samples are its observations, and genes its variables."""

import io
from typing import Any

import numpy as np

from drugscreen.core.errors import InputError
from drugscreen.core.headings import CELL_LINE, DESCRIPTION, GENE, TISSUE
from drugscreen.core.matrix import Labels, Matrix, Remarks, add_remarks
from drugscreen.core.names import loose, text
from drugscreen.readers.tables import files
from drugscreen.readers.tables.files import File
from drugscreen.readers.tables.relation_columns import may_give_relations
from drugscreen.settings import Options


def read_h5ad(file: File, options: Options | None = None) -> Matrix:
    """Read the matrix X of an AnnData file, with genes in rows."""
    try:
        import anndata
    except ImportError:
        raise InputError(
            f"{file.path} is HDF5. To read AnnData's h5ad, install the package anndata, which is "
            "this one's extra `h5ad`."
        ) from None
    try:
        if file.member:  # HDF5 is read by jumping about, which a packed file does not allow
            with file.binary() as stream:
                data = anndata.read_h5ad(io.BytesIO(stream.read()))
        else:
            data = anndata.read_h5ad(file.path, backed="r")
        if data.n_obs * data.n_vars > files.MAX_VALUES:
            raise files.too_large(file.path, "values", files.MAX_VALUES)
        X = data.X[:]
        data.file.close()
    except InputError:
        raise
    except Exception as error:  # h5py and anndata raise many kinds
        raise InputError(
            f"{file.path} is not AnnData with a matrix X ({error}). Write it again with write_h5ad."
        ) from None
    values = np.asarray(X.toarray() if hasattr(X, "toarray") else X, np.float32).T
    if np.isinf(values).any():
        gene, sample = np.argwhere(np.isinf(values))[0]
        raise InputError(
            f"{file.path}: {data.var_names[gene]!r} is infinite in {data.obs_names[sample]!r}. "
            "Correct it, or make it NaN."
        )

    def labels(frame: Any, name: str, usual: set[str]) -> Labels:
        columns = {name: frame.index} | {key: frame[key] for key in frame if loose(key) in usual}
        return {key: _texts(column) for key, column in columns.items()}

    genes = labels(data.var, "var_names", {*GENE, *DESCRIPTION, "geneids"})
    relations = [loose(key) for key in data.obs if may_give_relations(key, options or Options())]
    lines = labels(data.obs, "obs_names", {*CELL_LINE, *TISSUE, *relations})
    remarks = Remarks()
    for key in data.obs.columns.difference(list(lines)):
        for names in lines.values():
            add_remarks(remarks, key, names, _texts(data.obs[key]))
    layout = "AnnData's matrix X"
    return Matrix(str(file.path), values, genes, lines, True, layout=layout, remarks=remarks)


def _texts(column: Any) -> list[str]:
    """Return a column of pandas as names. A nullable one's missing values cannot be compared."""
    return [text(cell) for cell in column.astype(object).to_numpy(object, na_value=None)]
