"""The public data that a config can name, as in `reference=gdsc2`."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum, auto
from pathlib import Path
from typing import Any

from drugscreen.core.notes import InputError
from drugscreen.settings.keys import KEYS, Settings


class Part(StrEnum):
    """What a file of a public set holds."""

    SCREEN = auto()
    EXPRESSION = auto()
    MODELS = auto()  # the lines' names, ids and tissues
    COMPOUNDS = auto()
    GENES = auto()


@dataclass(frozen=True)
class Address:
    """Where a file is published, and the sha256 that its users have recorded there, if any."""

    url: str
    sha256: str | None = None


@dataclass(frozen=True)
class PublicFile:
    """One published file, and where to fetch it. No checksum here is the publisher's own."""

    part: Part
    url: str
    megabytes: int  # roughly, of the whole file
    sha256: str | None = None
    member: str | None = None  # of a zip archive
    member_sha256: str | None = None
    second: Address | None = None

    @property
    def addresses(self) -> list[Address]:
        """Its addresses, in the order in which they are tried."""
        return [Address(self.url, self.sha256), *([self.second] if self.second else [])]

    @property
    def checksums(self) -> set[str]:
        """Every sha256 that is known for it, or for its member."""
        known = [self.member_sha256, *(address.sha256 for address in self.addresses)]
        return set(filter(None, known))

    @property
    def name(self) -> str:
        """The file's name at its publisher."""
        return self.url.rpartition("/")[2]


@dataclass(frozen=True)
class PublicSet:
    """Published files that belong together, with their citation and terms of use."""

    title: str
    about: str
    citation: str
    terms: str
    files: tuple[PublicFile, ...]


_GDSC = "https://cog.sanger.ac.uk/cancerrxgene/GDSC_release8.5"
_PASSPORTS = "https://cog.sanger.ac.uk/cmp/download"
_MOVED = "https://cmp.cog.sanger.ac.uk/download"
_RNASEQ_SHA256 = "2af6fd33a16c5c3d48a8d78976f54b4a09fcf0bac4102317b621f24d7bdca39a"
_OF_SANGER_LINES = (
    PublicFile(
        Part.EXPRESSION,
        f"{_PASSPORTS}/rnaseq_all_20220624.zip",
        megabytes=941,
        sha256=_RNASEQ_SHA256,
        member="rnaseq_tpm_20220624.csv",
        member_sha256="54514510ffa03f3050e3787ab3d7f5a4d677068c4ed1a20177a7b57381d3a5bb",
        second=Address(f"{_MOVED}/rnaseq_all_20220624.zip", _RNASEQ_SHA256),
    ),
    PublicFile(
        Part.MODELS,
        f"{_PASSPORTS}/model_list_20241120.csv",
        megabytes=1,
        second=Address(f"{_MOVED}/model_list_20241120.csv"),
    ),
    PublicFile(
        Part.COMPOUNDS,
        f"{_GDSC}/screened_compounds_rel_8.5.csv",
        megabytes=1,
        second=Address(
            f"{_MOVED}/screened_compounds_rel_8.5.csv",
            "d3cbb8b595980b36bf92d54af1da1dd995d2e2ce624c7cc70aacf2a754dce782",
        ),
    ),
)
# At the first address, and at the second, whose workbooks have other columns.
_SCREENS_SHA256 = {
    "GDSC2": (
        "f950a7027be265f8a7a74220a27fd18cbd368485349bd8c2048e88bb1cd07560",
        "0e99120a14a003dcbd3c27c020f1cfd35e38ee091067a2406f66c0d4dbc1c899",
    ),
    "GDSC1": (
        "837b0686500fde75179e490de08f034abd9f882d8b0253d637bafe83e156dafd",
        "6dfad242263d93b6814cc51146b15346d3c69abe1aba834a0977ba9e3fd3b6a5",
    ),
}


def _gdsc(title: str, megabytes: int) -> PublicSet:
    name, (first, second) = f"{title}_fitted_dose_response_27Oct23.xlsx", _SCREENS_SHA256[title]
    screen = PublicFile(
        Part.SCREEN, f"{_GDSC}/{name}", megabytes, first, second=Address(f"{_MOVED}/{name}", second)
    )
    return PublicSet(
        title,
        about="release 8.5, with its lines' RNA-seq, names and tissues, and its drugs' targets",
        citation=(
            "Yang et al., Nucleic Acids Research 2013, and Iorio et al., Cell 2016, for the "
            "Genomics of Drug Sensitivity in Cancer; van der Meer et al., Nucleic Acids Research "
            "2019, for the Cell Model Passports."
        ),
        terms=(
            "For internal research and education, and not for resale or commercial services. The "
            "Sanger Institute's policy binds you: "
            "https://depmap.sanger.ac.uk/documentation/data-usage-policy/"
        ),
        files=(screen, *_OF_SANGER_LINES),
    )


SETS = {
    "gdsc2": _gdsc("GDSC2", megabytes=20),
    "gdsc1": _gdsc("GDSC1", megabytes=30),
    "ncbi": PublicSet(
        "NCBI Gene",
        about="the symbols, ids and synonyms of human genes",
        citation="Brown et al., Nucleic Acids Research 2015.",
        terms="NCBI's policies apply: https://www.ncbi.nlm.nih.gov/home/about/policies/",
        files=(
            PublicFile(
                Part.GENES,
                "https://ftp.ncbi.nlm.nih.gov/gene/DATA/GENE_INFO/Mammalia/"
                "Homo_sapiens.gene_info.gz",
                megabytes=5,
            ),
        ),
    ),
}

# As completed settings name them: `gdsc2:screen`.
PUBLIC_FILES = {
    f"{name}:{file.part}": file for name, public_set in SETS.items() for file in public_set.files
}

_KEYS_OF = {
    Part.SCREEN: ("response", "reference", "new_response"),
    Part.EXPRESSION: ("expression", "reference_expression", "new_expression", "bridge_expression"),
    Part.MODELS: ("aliases", "tissues"),
    Part.COMPOUNDS: ("drug_targets", "drug_aliases"),
    Part.GENES: ("gene_info",),
}
_EXPRESSION_OF = {"response": "expression", "reference": "reference_expression"}


def public_source(key: str, source: str) -> str:
    """Turn a set's name into its file for this config key, such as `gdsc2:screen`.

    Any other source is returned as it is, and so is the name of a file that the user has.
    """
    name, path = source.lower(), Path(source)
    is_plates = key == "response" and path.is_dir() and not (path / "records").is_dir()
    if name not in SETS or path.is_file() or is_plates:
        return source
    for file in SETS[name].files:
        if key in _KEYS_OF[file.part]:
            return f"{name}:{file.part}"
    keys = ", ".join(key for file in SETS[name].files for key in _KEYS_OF[file.part])
    raise InputError(f"`{key}` is {source}, which has no such data. It can be given for: {keys}.")


def with_public_sets(settings: Settings) -> Settings:
    """Resolve the names of public sets in the settings.

    A named screen also brings the rest of its set, for the keys that the user has left alone.
    """
    given = {key: source for key, source in settings.items() if KEYS[key].is_file and source}
    settings |= {key: public_source(key, source) for key, source in given.items()}
    for screen, expression in _EXPRESSION_OF.items():
        if settings.get(screen) not in PUBLIC_FILES:
            continue
        name = set_of(settings[screen])
        # A user's own aliases say nothing of tissues.
        has_own_aliases = settings.aliases and settings.aliases not in PUBLIC_FILES
        brought = {
            expression: Part.EXPRESSION,
            "tissues" if has_own_aliases else "aliases": Part.MODELS,
            "drug_targets": Part.COMPOUNDS,
            "drug_aliases": Part.COMPOUNDS,
        }
        settings |= {
            key: f"{name}:{part}"
            for key, part in brought.items()
            if settings[key] == KEYS[key].default
        }
    return settings


def set_of(source: str) -> str:
    """Return the set of a public source: `gdsc2` for `gdsc2:screen`."""
    return source.partition(":")[0]


def public_sources(settings: Mapping[str, Any]) -> list[str]:
    """Return the public files that these settings name, each once."""
    sources = (source for key, source in settings.items() if KEYS[key].is_file)
    return list(dict.fromkeys(source for source in sources if source in PUBLIC_FILES))
