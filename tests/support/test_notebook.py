"""What a real kernel shows of progress, warnings and errors."""

import re

import pytest
from helpers import GROWTH, write
from wine import import_or_skip

nbformat, NotebookClient = import_or_skip("nbformat"), import_or_skip("nbclient").NotebookClient
CELLS = {
    "start": """
import threading, warnings, dsgegen
from dsgegen.support import notebook_bar, progress, ticker
ticker._DELAY_SECONDS = 1e6
usual, model = warnings.formatwarning, dsgegen.load("model.yaml")
scenario = {"periods": 4, "paths": {"A": 2}}
""",
    "bar": """
ticker._DELAY_SECONDS, drawn, draw = 0, threading.Event(), notebook_bar.NotebookBar.draw
notebook_bar.NotebookBar.draw = lambda *arguments: (draw(*arguments), drawn.set())
print("Mine.")
for done in (0, 3):
    with progress.working("A <b>"):
        progress.count(done, 4)
        for _ in range(2):
            drawn.clear()
            assert drawn.wait(300)
ticker._DELAY_SECONDS = 1e6
""",
    "warning": "run = model.simulate(scenario)\nassert warnings.formatwarning is usual\nrun",
    "filters": """
with warnings.catch_warnings(record=True) as caught:
    model.simulate(scenario)
with warnings.catch_warnings(action="ignore"):
    model.simulate(scenario)
print(len(caught))
""",
    "figure": "run.plot()",
    "error": "x = 1\nmodel.with_parameters(beta='1 + oops')",
}


@pytest.fixture(scope="module")
def executed(tmp_path_factory):
    """Each cell's outputs as they remain, and all that was ever displayed."""
    folder, displayed = tmp_path_factory.mktemp("notebook"), []
    write(folder, GROWTH)

    class Client(NotebookClient):
        def process_message(self, message, *rest):
            if message["msg_type"].endswith("display_data"):
                displayed.append(message["content"]["data"].get("text/html", ""))
            return super().process_message(message, *rest)

    book = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS.values())))
    with pytest.MonkeyPatch.context() as patch:
        for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
            patch.setenv(name, str(folder / name))
        Client(book, allow_errors=True, startup_timeout=300).execute(cwd=folder)
    return dict(zip(CELLS, (cell.outputs for cell in book.cells), strict=True)), displayed


def test_a_cell_has_one_bar_which_is_emptied(executed):
    outputs, displayed = executed
    left = [output.get("text") or output.data for output in outputs["bar"]]
    assert len(left) == 2 and "Mine.\n" in left and {} in left
    assert any("<progress></progress>" in html and "A &lt;b&gt;" in html for html in displayed)
    assert any('<progress value="3" max="4">' in html and "75%" in html for html in displayed)


def test_a_warning_has_no_file_and_still_obeys_filters(executed):
    warning, result = executed[0]["warning"]
    assert warning.text.startswith("ModelWarning: The path has not settled")
    assert re.search("</table>.*Warning:</b> The path", result.data["text/html"], re.S)
    assert [output.text for output in executed[0]["filters"]] == ["1\n"]


def test_a_figure_is_shown_without_pyplot(executed):
    assert "image/png" in executed[0]["figure"][-1].data


def test_an_error_is_its_message_and_the_users_line(executed):
    (error,) = executed[0]["error"]
    text = re.sub(r"\x1b\[[\d;]*m", "", "\n".join(error.traceback))
    assert text == (
        f"InputError: {error.evalue}\n\nRaised by line 2: model.with_parameters(beta='1 + oops')"
    )
