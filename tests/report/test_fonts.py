"""A name in a script that matplotlib's font lacks."""

import warnings

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

from drugscreen.report.figures import style
from drugscreen.report.figures.style import new_figure, save


def write_font(path, letter):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((400, 700))
    pen.lineTo((800, 0))
    pen.closePath()
    font = FontBuilder(1000, isTTF=True)
    font.setupGlyphOrder([".notdef", "letter"])
    font.setupCharacterMap({ord(letter): "letter"})
    font.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "letter": pen.glyph()})
    font.setupHorizontalMetrics({".notdef": (800, 0), "letter": (800, 0)})
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Triangle", "styleName": "Regular", "psName": "Triangle"})
    font.setupOS2()
    font.setupPost()
    font.save(path)


@pytest.mark.parametrize("is_at_hand", [True, False])
def test_it_is_drawn_in_a_font_that_has_it(tmp_path, monkeypatch, is_at_hand):
    write_font(tmp_path / "triangle.ttf", "薬" if is_at_hand else "病")
    (tmp_path / "broken.ttf").write_text("not a font")
    installed = [str(tmp_path / name) for name in ("broken.ttf", "triangle.ttf")]
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: installed)
    monkeypatch.setattr(font_manager.fontManager, "ttflist", [*font_manager.fontManager.ttflist])
    style._families_with.cache_clear()
    figure = new_figure(3, 2, "A title")
    figure.subplots().set_xticks([0.5], ["薬 A"])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        save(figure, tmp_path / "figure.png")
    assert any("missing from" in str(one.message) for one in caught) != is_at_hand
    assert (b"Triangle" in (tmp_path / "figure.pdf").read_bytes()) == is_at_hand
