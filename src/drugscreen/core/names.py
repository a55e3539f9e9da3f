"""Spelling: of cell lines, column headings and drugs' ids."""

import datetime
import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

_TISSUES = (
    "ADRENAL_CORTEX|AUTONOMIC_GANGLIA|BILIARY_TRACT|BONE|BREAST|CENTRAL_NERVOUS_SYSTEM|CERVIX|"
    "ENDOMETRIUM|EYE|FIBROBLAST|HAEMATOPOIETIC_AND_LYMPHOID_TISSUE|KIDNEY|LARGE_INTESTINE|LIVER|"
    "LUNG|OESOPHAGUS|OVARY|PANCREAS|PLACENTA|PLEURA|PROSTATE|SALIVARY_GLAND|SKIN|SMALL_INTESTINE|"
    "SOFT_TISSUE|STOMACH|TESTIS|THYROID|UPPER_AERODIGESTIVE_TRACT|URINARY_TRACT|UVEA"
)
_CCLE_NAME = re.compile(rf"(.+?)_({_TISSUES})", re.IGNORECASE)
# In a TCGA barcode two digits follow the patient: the kind of sample, under 10 for tumours.
TCGA_PATIENT, TCGA_ALIQUOT = r"TCGA[-._]\w\w[-._]\w{4}", r"(?:[A-Z](?:[-._]\w+){0,3})?"
_TCGA_TUMOUR = re.compile(rf"({TCGA_PATIENT})[-._]0\d{TCGA_ALIQUOT}", re.IGNORECASE)
MISSING = frozenset(
    ("", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "null", "none", "nd", "n.d.")
) | {"missing", "-", "--", "–", "—", ".", "?", "\\n"}
_UNSTATED = MISSING | {"---", "unknown", "unclassified", "not available", "unable to classify"}
_TIME_OF_DAY = re.compile(r"[ T]\d\d?:\d\d\S*( ?[AP]M)?", re.IGNORECASE)
_DASHES = "−–—‐‑⁻"
_ANY_SIGN = re.compile(f"[-+±⁺＋{_DASHES}]")
# A dash that joins two parts of a name, stands between spaces, or comes before a number.
_HYPHEN = re.compile(r"(?<=[^\W_]|[])])-+(?=[^\W_]|[([])|(?<=[\s_])-(?=[\s_])|(?<![/+])-(?=\s*\d)")
_WHOLE = re.compile(r"(\d+)[.,]0+")


class NumberText(str):
    """A number that a workbook held as a number, so its point is surely a decimal mark."""


def written(cell: Any) -> str:
    """Return a cell's text, trimmed and otherwise as it was written."""
    if not isinstance(cell, str):
        if cell is None or cell != cell:
            return ""
        if isinstance(cell, datetime.date):
            return cell.isoformat()[:10]
        if isinstance(cell, float):
            return NumberText(str(cell).removesuffix(".0"))
    name = unicodedata.normalize("NFC", str(cell)).replace("\xa0", " ").strip()
    return name.strip("\u200b\ufeff")


def text(cell: Any) -> str:
    """Return a cell as a name: trimmed, and with 697.0 as 697. It is not for numbers, as 1,000."""
    name = str(written(cell))
    return whole[1] if (whole := _WHOLE.fullmatch(name)) else name


def used_width(cells: list[Any]) -> int:
    """Count a row's cells up to the last that is filled."""
    return next((i for i in range(len(cells), 0, -1) if text(cells[i - 1])), 0)


def stated(name: str) -> str:
    """Return the name, or "" if it is a way of writing that there is none, such as `NA`."""
    return "" if name.casefold() in _UNSTATED else name


def loose(name: str) -> str:
    """Return the name without case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold())) or name


def signs(name: str) -> str:
    """Return the signs in a name that carry meaning: `+-` for `p53+/-`, and none for `MCF-7`."""
    if not _ANY_SIGN.search(name):
        return ""
    plain = re.sub(f"[{_DASHES}]", "-", unicodedata.normalize("NFKC", name))
    return "".join(re.findall("[-+±]", _HYPHEN.sub("", plain)))


def loose_with_signs(name: str) -> str:
    """Return the name without case, spaces and punctuation, but with the `signs` that it has."""
    return loose(name) + signs(name)


def one_spelling_each(labels: Sequence[str]) -> list[str]:
    """Return labels of experiments, batches or patients, each in the first of its spellings.

    `Exp 01` is `exp_1`, but `1.1` is not `11`. `NA` becomes empty. A date loses its time, as the
    plates of one day are read one by one.
    """
    first_spellings: dict[tuple[str, ...], str] = {}
    plain = (_TIME_OF_DAY.sub("", stated(label)) for label in labels)
    return [first_spellings.setdefault(_parts(label), label) for label in plain]


def _parts(label: str) -> tuple[str, ...]:
    """Return a label's words, numbers and signs."""
    if re.fullmatch(r"[+-]?\d*[.,]?\d+(e[+-]?\d+)?", label, re.I) and not label.isdecimal():
        return (label,)  # 1.05 is not 1.5
    parts = re.findall(r"\d+|[^\W\d_]+", unicodedata.normalize("NFKC", label).casefold())
    return (*(part.lstrip("0") for part in parts), signs(label)) if parts else (label,)


def split_tissue(name: str) -> tuple[str, str]:
    """Split a CCLE name: NCIH1299_LUNG gives (NCIH1299, LUNG). Any other name has no tissue."""
    found = _CCLE_NAME.fullmatch(name)
    return (found[1], found[2].upper()) if found else (name, "")


def unprefixed(name: str) -> str:
    """Return the loose name without what R (X697) or GDSC (DATA.906800) puts before a digit."""
    return loose(re.sub(r"^(X|DATA\.)(?=\d)", "", name))


@lru_cache(maxsize=2**17)
def stem(name: str) -> str:
    """Return what all spellings of a cell line's name share. Different lines may share it too.

    So do `p53+/+` and `p53-/-`, which are then held out together. A match also needs their `signs`.
    """
    if tumour := _TCGA_TUMOUR.fullmatch(name):
        return loose(tumour[1])
    return unprefixed(split_tissue(re.sub(r" \[[^][]*\]$", "", name))[0])


def look_alikes(names: Sequence[str], key: Callable[[str], str] = stem) -> list[str]:
    """Return the names that share their stem, or another `key`, with another name."""
    counts = Counter(map(key, names))
    return [name for name in names if counts[key(name)] > 1]


def ids_of_drugs(drugs: Sequence[str]) -> list[str]:
    """Return an id for each drug that is safe and distinct as a name on any file system."""
    alike = Counter(drug.casefold() for drug in drugs)

    def id_of(drug: str) -> str:
        safe = re.sub(r"[^A-Za-z0-9_-]+", "_", drug).strip("_-")[:60] or "drug"
        if safe == drug and alike[drug.casefold()] == 1:
            return drug
        return f"{safe}_{hashlib.sha256(drug.encode()).hexdigest()[:8]}"

    return [id_of(drug) for drug in drugs]
