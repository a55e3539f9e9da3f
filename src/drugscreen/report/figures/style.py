"""The look that all figures share, and fonts for names in any script."""

import textwrap
import warnings
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from functools import cache, lru_cache
from itertools import cycle
from pathlib import Path

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from drugscreen.models.registry import METHODS
from drugscreen.report.pictures import BLUE, GREEN, GREY, ORANGE, PINK, PURPLE, RED, SKY, YELLOW
from drugscreen.settings import Settings
from drugscreen.store.files import atomic

# The colours of the paper's Figure 3a, in its order. R's samplers have shades of our samplers'.
PAPER_COLOURS = {
    "bayes_enet": RED,
    "bayes_lasso": BLUE,
    "bayesreg_lasso": "#003F66",
    "horseshoe": YELLOW,
    "bayesreg_horseshoe": "#A68B00",
    "ml_enet": PURPLE,
    "ridge": GREEN,
}
_OTHER_COLOURS = (SKY, GREY, "#332288", PINK, "#882255", ORANGE)
_EXTRA_COLOURS = (ORANGE, "#AEC7E8", "#A9746E", "#FF9DA7", "#BBBBBB", "#B5BD61", "#17BECF")
_MOST_PIXELS = 30_000  # along a side
_TRUETYPE = 42  # journals refuse matplotlib's default of Type 3, which editors cannot change either


def add_fallback_fonts(figure: Figure) -> None:
    """Let a figure's texts use any of the system's fonts for letters that their own font lacks."""
    texts = figure.findobj(Text)
    letters = {letter for text in texts for letter in text.get_text() if not letter.isascii()}
    usual = _letters_of(font_manager.findfont(font_manager.FontProperties()))
    if families := _families_with(frozenset(letters - usual)):
        for text in texts:
            text.set_fontfamily([*dict.fromkeys([*text.get_fontfamily(), *families])])


@cache
def _families_with(letters: frozenset[str]) -> list[str]:
    """Register fonts that together have as many of these letters as can be had, and name them."""
    families = []
    for path, family in _system_fonts() if letters else ():
        if letters & _letters_of(path):
            letters -= _letters_of(path)
            families.append(family)
            font_manager.fontManager.addfont(path)  # its list may be older than the font
            if not letters:
                break
    return families


def _system_fonts() -> Iterator[tuple[str, str]]:
    """Yield the file and family of each font that can be drawn, plain sans-serif TrueType first."""
    found = []
    for path in font_manager.findSystemFonts():
        try:
            font = font_manager.ttfFontProperty(FT2Font(path))
        except (OSError, RuntimeError, NotImplementedError):  # as for coloured emoji
            continue
        is_plain = font.style == "normal" and font.weight in (400, "normal", "regular")
        is_truetype = Path(path).suffix.lower() == ".ttf"
        found.append((not is_plain, not is_truetype, "Sans" not in font.name, path, font.name))
    return ((path, family) for *_, path, family in sorted(found))


@lru_cache(maxsize=2)
def _letters_of(path: str) -> frozenset[str]:
    return frozenset(map(chr, FT2Font(path).get_charmap()))


def colours_of(methods: Iterable[str]) -> dict[str, str]:
    """Return the colours of a run's methods, which are the same in every figure.

    A built-in method has one colour in all runs. The extra ones take theirs in order.
    """
    built_in = [name for name in METHODS if name not in PAPER_COLOURS]
    extra = [name for name in dict.fromkeys(methods) if name not in METHODS]
    return (
        PAPER_COLOURS
        | dict(zip(built_in, cycle(_OTHER_COLOURS)))
        | dict(zip(extra, cycle(_EXTRA_COLOURS)))
    )


def use_style(settings: Settings) -> None:
    """Set matplotlib's defaults for this process."""
    matplotlib.rcParams.update(
        {
            "font.size": settings.figure_font_size,
            "savefig.dpi": settings.figure_dpi,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.titlesize": "medium",
            "axes.titlelocation": "left",
            "axes.titley": 1.0,  # spares measuring what a title might have to avoid
            "axes.axisbelow": True,
            "grid.color": "#E6E6E6",
            "legend.frameon": False,
        }
    )
    warnings.filterwarnings("ignore", "Glyph .* missing from")  # no font at hand has it


def literal(name: str, width: int = 40) -> str:
    """Return a user's text shortened, and kept from being typeset as mathematics."""
    shown = name if len(name) <= width else name[: width - 1] + "…"
    return shown.replace("$", r"\$")


def new_figure(width: float, height: float, title: str) -> Figure:
    """Return an empty figure of this size in inches, with its title."""
    figure = Figure(figsize=(width, height), layout="constrained")
    set_title(figure, title)
    return figure


def set_title(figure: Figure, title: str) -> None:
    """Give a figure a title, wrapped to its width."""
    columns = int(figure.get_figwidth() * 105 / matplotlib.rcParams["font.size"])
    figure.suptitle(textwrap.fill(literal(title, 400), columns), x=0.01, ha="left", weight="bold")


def lay_out(figure: Figure) -> None:
    """Fix a figure's layout, so that saving it need not first draw everything."""
    add_fallback_fonts(figure)
    dpi = matplotlib.rcParams["savefig.dpi"]
    if dpi == "figure":  # matplotlib's default, before `use_style`
        dpi = figure.dpi
    figure.set_dpi(min(dpi, _MOST_PIXELS / max(figure.get_size_inches())))
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)


def with_truetype() -> AbstractContextManager[None]:
    """Return a context in which a saved PDF or PostScript file gets TrueType fonts."""
    return matplotlib.rc_context({"pdf.fonttype": _TRUETYPE, "ps.fonttype": _TRUETYPE})


def save(figure: Figure, png: Path) -> None:
    """Write a PNG and a PDF. Neither holds a date, so the same figure gives the same files."""
    lay_out(figure)
    with atomic(png) as part:
        figure.savefig(part, format="png", dpi=figure.dpi)
    with atomic(png.with_suffix(".pdf")) as part, with_truetype():
        figure.savefig(part, format="pdf", dpi=figure.dpi, metadata={"CreationDate": None})
