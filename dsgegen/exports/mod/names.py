"""Gives each element of the model a unique name that both Dynare and MATLAB accept."""

import re
import unicodedata
from collections.abc import Collection
from functools import cache
from pathlib import Path

from dsgegen.compiler.expansion.detrending import is_coefficient
from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.language.spec.records import Kind
from dsgegen.language.spec.trends import trend_names

_LONGEST = 63
"""The length beyond which MATLAB truncates a name."""
_LEGAL = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?([A-Z]+)")

# Parameters and results become variables of the script that Dynare writes, and would hide these.
_MATLAB = """
    M_ oo_ options_ ys0_ ex0_ estim_params_ bayestopt_ dataset_ dataset_info estimation_info
    var_list_ tic0 info ans Simulated_time_series Inf NaN true false
    assert assignin cell clear clearvars disp dynsec2hms exist eye fprintf isempty isoctave
    lastwarn length max min ones repmat save set_param_value size sparse struct toc warning zeros
    break case catch classdef continue do else elseif end end_try_catch end_unwind_protect
    endarguments endclassdef endenumeration endevents endfor endfunction endif endmethods
    endparfor endproperties endspmd endswitch endwhile for function global if otherwise parfor
    persistent return spmd switch try until unwind_protect unwind_protect_cleanup while
    floor ceil round
"""


@cache
def _reserved() -> tuple[frozenset[str], frozenset[str]]:
    """Returns Dynare's reserved words, which ignore letter case, and MATLAB's reserved words."""
    keywords = Path(__file__).with_name("keywords.txt").read_text(encoding="ascii")
    return frozenset(re.sub("#.*", "", keywords).split()), frozenset(_MATLAB.split())


def is_legal(word: str) -> bool:
    """Returns whether a word can be used unchanged as a name in a .mod file."""
    dynare, matlab = _reserved()
    return (
        bool(_LEGAL.fullmatch(word))
        and len(word) <= _LONGEST
        and word.lower() not in dynare
        and word not in matlab
        and not word.startswith("AUX_")
    )


def is_file_name(stem: str) -> bool:
    """Returns whether Dynare can run a file with this stem, which must name a MATLAB package."""
    return bool(_LEGAL.fullmatch(stem)) and len(stem) <= _LONGEST and stem not in _reserved()[1]


def _transliterate(letter: str) -> str:
    """Transliterates one character to ASCII: a Greek letter by name, others by code point."""
    if letter.isascii():
        return letter
    if greek := _GREEK.fullmatch(unicodedata.name(letter, "")):
        word = greek[2].replace("LAMDA", "LAMBDA")
        return word.lower() if greek[1] == "SMALL" else word.capitalize()
    return "" if unicodedata.combining(letter) else f"u{ord(letter):04x}"


def ascii_spelling(label: str) -> str:
    """Converts a label to ASCII letters, digits and underscores: `β[home,-2]` to `beta_home_m2`."""
    plain = "".join(map(_transliterate, unicodedata.normalize("NFKD", label)))
    return re.sub(r"\W", "_", plain.replace("]", "").replace("-", "m"))


class DynareNames:
    """The Dynare names of a model's elements, and a source of further names that do not clash."""

    def __init__(self, sized: SizedModel, left_out: Collection[int] = ()) -> None:
        labels = sized.point_labels()
        symbols = sized.spec.symbols.values()
        # Reserve the legal names first, so that a renamed element cannot take one of them.
        self._taken = {label for label in labels if is_legal(label)}
        self.slots = [label if is_legal(label) else self.fresh(label) for label in labels]
        """The Dynare name for each slot of a point, which is "" if the slot is left out."""
        self.unexpected = [
            (label, name)
            for label, name in zip(labels, self.slots, strict=True)
            if name != re.sub(r"[\[,]", "_", label).removesuffix("]") and not is_coefficient(label)
        ]
        """The (label, name) pairs in which the name is more than the label with underscores."""
        extents = (sized.extents[name] for name in trend_names(sized.spec))
        self.trends = {s: self.slots[s] for each in extents for s in range(each.start, each.stop)}
        """The name of each trend, by its slot. In `slots` stands that of its growth factor."""
        for slot, name in self.trends.items():
            self.slots[slot] = self.fresh(f"{name}_growth")
        for slot in left_out:
            self.slots[slot] = ""
        self.series = {
            name: symbol.kind
            for symbol in symbols
            if symbol.kind in (Kind.VARIABLE, Kind.EXOGENOUS)
            for name in filter(None, self.slots[sized.extents[symbol.name]])
        }
        """The kind of each variable and exogenous series, by its Dynare name."""

    def fresh(self, label: str) -> str:
        """Reserves and returns a legal, unused name that is as close as possible to `label`."""
        stem = ascii_spelling(label)
        if not stem[:1].isalpha() or stem.startswith("AUX_"):
            stem = "x" + stem
        name, count = stem, 0
        while name in self._taken or not is_legal(name):
            count += 1
            name = f"{stem[: _LONGEST - 8]}_{count if count > 1 else ''}"
        self._taken.add(name)
        return name
