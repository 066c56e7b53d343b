from pathlib import Path

import nbclient
import nbformat

import semantics

TOUR = Path(__file__).parents[2] / "examples" / "tour.ipynb"


def test_the_tour_runs_and_displays_richly(tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    notebook = nbformat.read(TOUR, 4)
    mistake = "%%sem\nlanguage Bad\nfunction f\n  f n = m"
    notebook.cells.append(
        nbformat.v4.new_code_cell(mistake, metadata={"tags": ["raises-exception"]})
    )
    nbclient.NotebookClient(notebook, timeout=300, startup_timeout=300).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    pages = "".join(output.get("data", {}).get("text/html", "") for output in outputs)
    for sign in ("<summary>Plus</summary>", "<th>?e</th>", 'class="proof"', 'class="refuted"'):
        assert sign in pages
    complaint = str(notebook.cells[-1].outputs)
    assert ":4:9: error: `m` has no value here" in complaint
    assert "Traceback" not in complaint


def test_values_are_text_and_an_open_search_says_so():
    language = semantics.load("while")
    assert "&lt;b&gt;" in language.query('?v = "<b>"')._repr_html_()
    assert "more answers" in language.query("?n > 0", limit=2)._repr_html_()
    assert "no: " in language.query("1 = 2")._repr_html_()
