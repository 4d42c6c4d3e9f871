"""A template refuses a block for which it has no layout."""

import pytest
from printed import needs_typst

from dsgegen.reports.content import CodeListing, Report, Section
from dsgegen.reports.formats import html, pdf, tex


def report_with(block):
    return Report("title", "", [("1", "Equations")], "", [Section("Section", [block])])


@pytest.mark.parametrize(
    "write",
    [html.document, html.fragment, pytest.param(pdf.document, marks=needs_typst), tex.document],
)
def test_an_unknown_kind_of_block_is_an_error(write):
    class Photograph:
        pass

    with pytest.raises(TypeError, match="no layout for a Photograph"):
        write(report_with(Photograph()))


def test_a_notebook_does_not_take_a_listing_for_a_paragraph():
    with pytest.raises(TypeError, match="no layout for a CodeListing"):
        html.fragment(report_with(CodeListing("x = 1")))
