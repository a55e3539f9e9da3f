"""What a page must credit: the public sets that a run used, and the papers of its methods."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum

from drugscreen.datasets.cache import Receipt
from drugscreen.datasets.catalog import PUBLIC_FILES, SETS, PublicSet, public_sources, set_of
from drugscreen.datasets.locations import symbol_source
from drugscreen.settings import Settings
from drugscreen.store.formats import versions
from drugscreen.store.layout import Layout

_JRSS = "Journal of the Royal Statistical Society, Series B"
_PACKAGES = {"python": "Python", "numpy": "NumPy", "scipy": "SciPy", "pandas": "pandas"}


@dataclass(frozen=True)
class Credit:
    """A public set that was used, and any doubts about the files that stood for it."""

    data: PublicSet
    caveats: list[str]


def credits_of(out: Layout, settings: Settings) -> list[Credit]:
    """Return the public sets that a run used, which are those with a receipt in its folder."""
    found: dict[str, Credit] = {}
    for source in public_sources(settings | {"gene_info": symbol_source(settings)}):
        file, name = PUBLIC_FILES[source], set_of(source)
        if (path := out.receipt(file.name)).exists():
            credit = found.setdefault(name, Credit(SETS[name], []))
            if caveat := Receipt.read(path).caveat(file):
                credit.caveats.append(caveat)
    return list(found.values())


class Paper(Enum):
    """A paper: its authors and year as a text cites them, and then its title and place."""

    BAYESREG = (
        "Makalic and Schmidt 2016",
        "High-dimensional Bayesian regularised regression with the BayesReg package. "
        "arXiv:1611.06649",
    )
    FALSE_DISCOVERY = (
        "Benjamini and Hochberg 1995",
        "Controlling the false discovery rate: a practical and powerful approach to multiple "
        f"testing. {_JRSS} 57, 289–300",
    )
    FAMILIES_OF_TESTS = (
        "Benjamini and Bogomolov 2014",
        f"Selective inference on multiple families of hypotheses. {_JRSS} 76, 297–318",
    )
    GROWTH_RATE = (
        "Hafner et al. 2016",
        "Growth rate inhibition metrics correct for confounders in measuring sensitivity to cancer "
        "drugs. Nature Methods 13, 521–527",
    )
    MODERATED_VARIANCE = (
        "Smyth 2004",
        "Linear models and empirical Bayes methods for assessing differential expression in "
        "microarray experiments. Statistical Applications in Genetics and Molecular Biology 3, "
        "article 3",
    )
    SADDLE_POINT = (
        "Michoel 2018",
        "Analytic solution and stationary phase approximation for the Bayesian lasso and elastic "
        "net. Advances in Neural Information Processing Systems 31",
    )
    SINGLE_EFFECTS = (
        "Wang et al. 2020",
        "A simple new approach to variable selection in regression, with application to genetic "
        f"fine mapping. {_JRSS} 82, 1273–1300",
    )
    SNAKEMAKE = (
        "Mölder et al. 2021",
        "Sustainable data analysis with Snakemake. F1000Research 10, 33",
    )
    WEIGHTED_TESTS = (
        "Genovese et al. 2006",
        "False discovery control with p-value weighting. Biometrika 93, 509–524",
    )
    Z_PRIME = (
        "Zhang et al. 1999",
        "A simple statistical parameter for use in evaluation and validation of high throughput "
        "screening assays. Journal of Biomolecular Screening 4, 67–73",
    )


@dataclass
class MethodsText:
    """A paragraph for a paper's methods section, and its references."""

    _sentences: list[str] = field(default_factory=list)
    _references: set[str] = field(default_factory=set)

    @property
    def paragraph(self) -> str:
        """The sentences so far."""
        return " ".join(self._sentences)

    @property
    def references(self) -> list[str]:
        """All that was cited, in alphabetical order."""
        return sorted(self._references)

    def say(self, sentence: str) -> None:
        """Add one or more sentences."""
        self._sentences.append(sentence)

    def cite(self, *papers: Paper) -> str:
        """Add these papers to the references, and return their citation in brackets."""
        self._references.update(". ".join(paper.value) + "." for paper in papers)
        return f"({'; '.join(paper.value[0] for paper in papers)})"

    def credit(self, credits: Iterable[Credit]) -> None:
        """Name the public data that were used, with any doubts about their files."""
        for credit in credits:
            self.say(" ".join([f"Public data were from {credit.data.title}.", *credit.caveats]))
            self._references.add(f"{credit.data.title}: {credit.data.citation}")

    def name_software(self, by_snakemake: bool) -> None:
        """Name the software and its versions."""
        found = versions()
        packages = [f"{name} {found[package]}" for package, name in _PACKAGES.items()]
        if by_snakemake:
            packages.append(f"Snakemake {found['snakemake']} {self.cite(Paper.SNAKEMAKE)}")
        self.say(f"The analysis used drugscreen {found['drugscreen']}, with {in_a_list(packages)}.")


def counted(number: int, noun: str) -> str:
    """Return a count with its noun, as in `1 drug` and `1,200 drugs`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def in_a_list(items: list[str]) -> str:
    """Return `a, b and c`."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
