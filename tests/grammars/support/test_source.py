import codecs

import pytest

SAVED = {
    "bom": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big, no mark": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace("\n  ", "\n\t").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "trailing spaces": lambda text: text.replace("\n", "  \n").encode(),
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_files_read_the_same_however_they_were_saved(cli, write, spec, save):
    language = write(save(spec("while", "# While", "# Café")))
    program = write(save("café := 1;\n  x := café + 1\n"), "program")
    assert cli("run", language, program, "--json").json["results"] == [{"café": 1, "x": 2}]


def test_curly_quotes_are_named(cli, write, spec):
    finished = cli("run", write(spec("while", '"skip"', "“skip”")), "-e", "skip")
    assert finished.status == 2
    assert "curly quote" in finished.err


def test_a_binary_file_is_named(cli, write):
    finished = cli("run", "while", write(bytes(range(256)), "picture"))
    assert finished.status == 2
    assert "binary file" in finished.err


def test_a_missing_file_suggests_its_neighbour(cli, write):
    path = write("skip", "program.while")
    assert f"did you mean `{path}`" in cli("run", "while", path.with_suffix(".whil")).err
