"""Which files of a folder hold its samples, and what the samples are called. No file is opened."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from drugscreen.core.notes import InputError, some
from drugscreen.store.files import is_litter
from drugscreen.store.layout import Layout

_DEEPEST = 3  # levels of subfolders
_SAVED_AS = r"(\.(tsv|txt|csv|tab|xlsx))?(\.gz)?"
# How each program's files end, the most useful first. Genes come before their transcripts.
_ENDINGS = {
    "Salmon": (r"quant\.genes(\.sf)?", r"quant(\.sf)?"),
    "RSEM": (r"genes\.results", r"isoforms\.results"),
    "kallisto": (r"abundance\.gene", r"(?<!gene[._])abundance"),
    "StringTie": (r"gene[._]?abund(ances?)?", r"t_data\.ctab"),
    "STAR": (r"ReadsPerGene(\.out)?",),
}
_OF_PROGRAMS = [
    (program, re.compile(rf"(?P<sample>.*?)[._-]?{ending}{_SAVED_AS}", re.IGNORECASE))
    for program, endings in _ENDINGS.items()
    for ending in endings
]
_TABLE = re.compile(
    r"([^.]+|.+\.(tsv|txt|csv|tab|xlsx?|counts?|htseq|out|sf|results))(\.gz)?", re.I
)
_NO_PART_OF_A_NAME = re.compile(
    r"([._-](htseq|counts?)|\.(tsv|txt|csv|tab|xlsx?|gz|out|sf|results))+$", re.IGNORECASE
)
_GENES_OF_TRANSCRIPTS = re.compile(r".*(tx2gene|t2g|transcripts_to_genes).*", re.IGNORECASE)
_OF_A_PROGRAM = re.compile(r"aux_info|libParams|logs?|.*\.stat|.*_STAR(tmp|genome|pass1)")


@dataclass(frozen=True)
class SampleFiles:
    """The files of a folder of samples."""

    folder: Path
    paths: list[Path]  # that may each hold a sample
    are_by_a_program: bool  # as their names show, so each must hold one
    transcripts: Path | None  # a table of each transcript's gene
    left_aside: list[Path]  # files and subfolders that could have been samples

    @classmethod
    def of(cls, folder: Path) -> "SampleFiles":
        """Find the files of one program by their names; or else take every table."""
        files = list(_files_below(folder, _DEEPEST))
        tables = [path for path in files if _GENES_OF_TRANSCRIPTS.fullmatch(path.name)]
        files = [path for path in files if path not in tables]
        of_a_program = _files_of_one_program(files)
        paths = of_a_program or [path for path in files if _TABLE.fullmatch(path.name)]

        used = {path.relative_to(folder).parts[0] for path in paths}
        others = [path for path in _entries(folder) if path.name not in used and path not in tables]
        are_in_subfolders = any(path.parent != folder for path in paths)
        samples = set(map(_sample_name, paths))
        left_aside = [
            path
            for path in others
            if (are_in_subfolders if path.is_dir() else _may_be_a_sample(path, samples))
        ]
        return cls(folder, paths, bool(of_a_program), next(iter(tables), None), left_aside)

    @property
    def read(self) -> list[Path]:
        """Every file whose content counts."""
        return [*self.paths, *filter(None, [self.transcripts])]


def _sample_name(path: Path) -> str:
    """Return a file's name without what a program adds, which is empty for `quant.sf`."""
    matches = (pattern.fullmatch(path.name) for _, pattern in _OF_PROGRAMS)
    found = next(filter(None, matches), None)
    return found["sample"] if found else _NO_PART_OF_A_NAME.sub("", path.name)


def sample_names(folder: Path, paths: list[Path]) -> list[str]:
    """Name each sample after its own subfolder, or else after its file."""
    folders = [path.relative_to(folder).parts[:-1] for path in paths]
    for depth in range(min(map(len, folders))):
        names = [parts[depth] for parts in folders]
        if len(set(names)) == len(names):
            return names
    names = [_sample_name(path) or path.absolute().parent.name for path in paths]
    counts = Counter(names)
    if same := [path for path, name in zip(paths, names, strict=True) if counts[name] > 1]:
        raise InputError(
            f"{some(same, 4, 300)} would be samples of one name. Rename one, or move it out of "
            f"{folder}."
        )
    return names


def _entries(folder: Path) -> list[Path]:
    """List a folder without litter, programs' own subfolders, and results of ours."""
    return [
        path
        for path in sorted(folder.iterdir())
        if not is_litter(path.name)
        if not (
            path.is_dir() and (_OF_A_PROGRAM.fullmatch(path.name) or Layout(path).records.is_dir())
        )
    ]


def _files_below(folder: Path, depth: int) -> Iterator[Path]:
    for path in _entries(folder):
        if not path.is_dir():
            yield path
        elif depth:
            yield from _files_below(path, depth - 1)


def _files_of_one_program(files: list[Path]) -> list[Path]:
    """Return each sample's most useful file, from the program that has the most samples."""
    by_program: dict[str, dict[tuple[Path, str], Path]] = {program: {} for program in _ENDINGS}
    for program, pattern in _OF_PROGRAMS:
        for path in files:
            if found := pattern.fullmatch(path.name):
                by_program[program].setdefault((path.parent, found["sample"]), path)
    return sorted(max(by_program.values(), key=len).values())


def _may_be_a_sample(path: Path, samples: set[str]) -> bool:
    """Return whether a file is a table, and not a further file of one of these samples."""
    is_a_table = _TABLE.fullmatch(path.name) or any(p.fullmatch(path.name) for _, p in _OF_PROGRAMS)
    starts = (path.name[:end] for end in range(1, len(path.name)))
    return bool(is_a_table) and samples.isdisjoint(starts)
