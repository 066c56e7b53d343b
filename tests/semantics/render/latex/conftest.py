import re
import subprocess

import pytest

# Every character that is set, with its font, is then listed in the log.
_SHOW = r"\tracingoutput=1 \showboxbreadth=\maxdimen \showboxdepth=\maxdimen \input{main}"


@pytest.fixture
def pdflatex(tool, tmp_path):
    """The characters on the pages of a document, in which nothing is missing or too wide."""

    def compile(source, show=False):
        (tmp_path / "main.tex").write_text(source, encoding="ascii")
        options = ["-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape"]
        command = [tool("pdflatex"), *options, "-jobname=main", _SHOW if show else "main.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120, input=b"")
        log = (tmp_path / "main.log").read_text(encoding="latin-1")
        assert done.returncode == 0, log[-1500:]
        assert not re.findall(r"Overfull.*|Missing character.*", log)
        return "".join(re.findall(r"^\.+\\(?:OT1|OML|OMS)/\S+ (\S)$", log, re.M))

    return compile
