"""A name for each element that Dynare and MATLAB accept, and that nothing else in the file has."""

import re
import unicodedata
from functools import cache
from pathlib import Path

from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.language.spec.records import Kind

_LONGEST = 63
"""MATLAB cuts longer names short."""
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
    """Dynare's words, which it knows in any letter case, and MATLAB's."""
    keywords = Path(__file__).with_name("keywords.txt").read_text(encoding="ascii")
    return frozenset(re.sub("#.*", "", keywords).split()), frozenset(_MATLAB.split())


def is_legal(word: str) -> bool:
    dynare, matlab = _reserved()
    return (
        bool(_LEGAL.fullmatch(word))
        and len(word) <= _LONGEST
        and word.lower() not in dynare
        and word not in matlab
        and not word.startswith("AUX_")
    )


def is_file_name(stem: str) -> bool:
    """Dynare makes a MATLAB package of that name."""
    return bool(_LEGAL.fullmatch(stem)) and len(stem) <= _LONGEST and stem not in _reserved()[1]


def _letter(letter: str) -> str:
    if letter.isascii():
        return letter
    if greek := _GREEK.fullmatch(unicodedata.name(letter, "")):
        word = greek[2].replace("LAMDA", "LAMBDA")
        return word.lower() if greek[1] == "SMALL" else word.capitalize()
    return "" if unicodedata.combining(letter) else f"u{ord(letter):04x}"


def spelling(label: str) -> str:
    """`beta_home_m2` for `β[home,-2]`."""
    plain = "".join(map(_letter, unicodedata.normalize("NFKD", label)))
    return re.sub(r"\W", "_", plain.replace("]", "").replace("-", "m"))


class DynareNames:
    def __init__(self, sized: SizedModel) -> None:
        labels = sized.point_labels()
        symbols = sized.spec.symbols.values()
        # A name that needs no change is never given away to one that does.
        self._taken = {label for label in labels if is_legal(label)}
        self.slots = [label if is_legal(label) else self.fresh(label) for label in labels]
        """For each slot of a point."""
        self.series = {
            name: symbol.kind
            for symbol in symbols
            if symbol.kind in (Kind.VARIABLE, Kind.EXOGENOUS)
            for name in self.slots[sized.extents[symbol.name]]
        }
        self.unexpected = [
            (label, name)
            for label, name in zip(labels, self.slots, strict=True)
            if name != re.sub(r"[\[,]", "_", label).removesuffix("]")
        ]
        """The labels whose names a reader could not work out, with those names."""

    def fresh(self, label: str) -> str:
        stem = spelling(label)
        if not stem[:1].isalpha() or stem.startswith("AUX_"):
            stem = "x" + stem
        name, count = stem, 0
        while name in self._taken or not is_legal(name):
            count += 1
            name = f"{stem[: _LONGEST - 8]}_{count if count > 1 else ''}"
        self._taken.add(name)
        return name
