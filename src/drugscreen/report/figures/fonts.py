"""Finding fonts for names in scripts that matplotlib's own font lacks."""

from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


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
