"""Builds a small maths font for the HTML report to embed, so that it looks the same anywhere.

A browser lays out MathML from a font's MATH table, and many machines have no font with that table.
The STIX fonts that come with Matplotlib have the letters and the larger brackets, but in several
files and without the table. This module copies the glyphs that a page uses, and adds the table.
"""

import io
from collections.abc import Collection, Iterator
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fontTools.fontBuilder import FontBuilder
from fontTools.otlLib.builder import buildMathTable
from fontTools.pens.recordingPen import DecomposingRecordingPen
from fontTools.pens.transformPen import TransformPen
from fontTools.pens.ttGlyphPen import TTGlyphPen
from fontTools.ttLib import TTFont

_TEXT = "STIXGeneral"
_LARGER = [f"STIXSiz{size}SymReg" for size in ("One", "Two", "Three", "Four")]
_TALL, _WIDE, _BAR = "()[]{}⌊⌋⌈⌉√∑∏", "ˆ˜", "|"
_ALWAYS = "0123456789.,-+e √"
_AXIS = 250
_CONSTANTS = """ScriptPercentScaleDown 72 ScriptScriptPercentScaleDown 58 AxisHeight 250
    DelimitedSubFormulaMinHeight 1300 DisplayOperatorMinHeight 1300 AccentBaseHeight 460
    FlattenedAccentBaseHeight 660 SubscriptShiftDown 200 SubscriptTopMax 370
    SubscriptBaselineDropMin 10 SuperscriptShiftUp 380 SuperscriptShiftUpCramped 300
    SuperscriptBottomMin 120 SuperscriptBaselineDropMax 280 SubSuperscriptGapMin 160
    SuperscriptBottomMaxWithSubscript 370 SpaceAfterScript 45 UpperLimitGapMin 130
    UpperLimitBaselineRiseMin 250 LowerLimitGapMin 130 LowerLimitBaselineDropMin 620
    FractionNumeratorShiftUp 430 FractionNumeratorDisplayStyleShiftUp 660
    FractionDenominatorShiftDown 380 FractionDenominatorDisplayStyleShiftDown 670
    FractionNumeratorGapMin 60 FractionNumDisplayStyleGapMin 140 FractionRuleThickness 55
    FractionDenominatorGapMin 60 FractionDenomDisplayStyleGapMin 140 OverbarVerticalGap 120
    OverbarRuleThickness 55 OverbarExtraAscender 55 UnderbarVerticalGap 200
    RadicalVerticalGap 80
    RadicalDisplayStyleVerticalGap 150 RadicalRuleThickness 55 RadicalExtraAscender 55"""


def maths_font(characters: Collection[str]) -> bytes:
    """Returns a WOFF font with a MATH table and STIX's glyphs for the given characters.

    The hyphen is drawn as a minus sign, so that negative numbers look right and can still be
    copied.
    """
    glyphs, names = _Glyphs(), {}
    for character in sorted({*characters, *_ALWAYS}):
        shown_as = "−" if character == "-" else character
        if ord(shown_as) in _source(_TEXT).getBestCmap():
            # STIX's prime is already raised, and MathML raises it again as a superscript.
            is_prime = shown_as == "′"
            names[character] = glyphs.add(_TEXT, shown_as, 1.6 if is_prime else 1, is_prime)
    tall = {names[c]: list(_sizes(glyphs, c, names[c])) for c in _TALL + _BAR if c in names}
    wide = {names[c]: list(_sizes(glyphs, c, names[c])) for c in _WIDE if c in names}

    builder = FontBuilder(1000)
    builder.setupGlyphOrder(list(glyphs.outlines))
    builder.setupCharacterMap({ord(character): name for character, name in names.items()})
    builder.setupGlyf(glyphs.outlines)
    builder.setupHorizontalMetrics(
        {name: (glyphs.advances[name], glyph.xMin) for name, glyph in glyphs.outlines.items()}
    )
    builder.setupHorizontalHeader(ascent=800, descent=-220)
    notice = _source(_TEXT)["name"].getDebugName(0)
    builder.setupNameTable({"familyName": "Report", "styleName": "Regular", "copyright": notice})
    builder.setupOS2(sTypoAscender=800, sTypoDescender=-220, usWinAscent=800, usWinDescent=220)
    builder.setupPost(keepGlyphNames=False)
    words = _CONSTANTS.split()
    buildMathTable(
        builder.font,
        constants=dict(zip(words[::2], map(int, words[1::2]), strict=True)),
        extendedShapes={name for sizes in tall.values() for name, _ in sizes[1:]},
        topAccentAttachments={name: glyphs.middle_of_top(name) for name in names.values()},
        vertGlyphVariants=tall,
        horizGlyphVariants=wide,
    )
    builder.updateHead(created=0, modified=0)  # the same model gives the same file
    builder.font.flavor, builder.font.recalcTimestamp = "woff", False
    builder.save(file := io.BytesIO())
    return file.getvalue()


class _Glyphs:
    """The outlines and advance widths of the glyphs copied so far, by glyph name."""

    def __init__(self) -> None:
        self.outlines: dict[str, Any] = {".notdef": TTGlyphPen(None).glyph()}
        self.advances = {".notdef": 500}

    def add(self, font: str, character: str, stretch: float = 1.0, is_centred: bool = False) -> str:
        """Copies a character's glyph from a STIX font, and returns the new glyph's name.

        The glyph is scaled vertically by `stretch`, and centred on the maths axis if `is_centred`.
        """
        source = _source(font)
        original = source.getBestCmap()[ord(character)]
        bounds, shapes = source["glyf"][original], source.getGlyphSet()
        rise = _AXIS - stretch * (bounds.yMin + bounds.yMax) / 2 if is_centred else 0
        shapes[original].draw(recording := DecomposingRecordingPen(shapes))
        recording.replay(TransformPen(pen := TTGlyphPen(None), (1, 0, 0, stretch, 0, rise)))
        name = f"glyph{len(self.outlines)}"
        self.outlines[name] = outline = pen.glyph()
        outline.recalcBounds(None)
        # A slanted letter would otherwise lean on what follows it.
        self.advances[name] = max(shapes[original].width, outline.xMax)
        return name

    def middle_of_top(self, name: str) -> float:
        """Returns the x position for an accent: the middle of the glyph's upper half.

        On a slanted letter that is to the right of the glyph's centre.
        """
        outline = self.outlines[name]
        points = list(getattr(outline, "coordinates", ()))
        upper = [x for x, y in points if 2 * y >= outline.yMin + outline.yMax] or [0]
        return (min(upper) + max(upper)) / 2


def _sizes(glyphs: _Glyphs, character: str, smallest: str) -> Iterator[tuple[str, int]]:
    """Adds the larger variants of a stretchy sign, and yields each size's glyph name and extent."""
    fonts = [font for font in _LARGER if ord(character) in _source(font).getBestCmap()]
    names = [smallest, *(glyphs.add(f, character, 1, character in _TALL) for f in fonts)]
    if character == _BAR:
        names += (glyphs.add(_TEXT, character, 1 + n / 2, True) for n in range(1, 12))
    elif character not in _WIDE + "∑∏":
        names += (glyphs.add(fonts[-1], character, factor, True) for factor in (1.2, 1.5, 2))
    for name in names:
        shape = glyphs.outlines[name]
        yield name, shape.xMax - shape.xMin if character in _WIDE else shape.yMax - shape.yMin


@cache
def _source(name: str) -> Any:
    """Opens one of the TrueType fonts that come with Matplotlib."""
    package = find_spec("matplotlib")  # importing it would take longer than building the font
    assert package is not None and package.origin is not None
    path = Path(package.origin).parent / "mpl-data" / "fonts" / "ttf" / f"{name}.ttf"
    return TTFont(io.BytesIO(path.read_bytes()), lazy=True)
