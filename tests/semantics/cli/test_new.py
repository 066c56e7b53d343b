import shlex

import pytest


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_new_language_is_clean_and_every_suggestion_works(cli, tmp_path):
    made = cli("new", "my-first")
    assert made.status == 0 and "language MyFirst\n" in (tmp_path / "my-first.sem").read_text()
    findings = cli("lint", "my-first.sem", "--json").json["findings"]
    assert {finding["severity"] for finding in findings} <= {"info"}
    suggestions = [shlex.split(line)[1:] for line in made.out.splitlines() if line.startswith(" ")]
    assert len(suggestions) == 4
    for words in suggestions:
        bound = ["--time", "2"] * (words[0] == "check")
        assert cli(*words, *bound).status == 0, words


def test_it_never_overwrites(cli, write, tmp_path):
    path = write("mine", "tiny.sem")
    (tmp_path / "link.sem").symlink_to(tmp_path / "absent")
    for name in ("tiny", "tiny.sem", "link"):
        refused = cli("new", name)
        assert refused.status == 2 and "already exists" in refused.err
    assert path.read_text() == "mine" and not (tmp_path / "absent").exists()


@pytest.mark.parametrize("name", ["", ".", "9lives", "a\nb", "no/such/folder", "x" * 300])
def test_a_bad_name_is_refused(cli, tmp_path, name):
    refused = cli("new", name)
    assert refused.status == 2 and "hint:" in refused.err and not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["c++", "größe", "λ", "int", "while", "v1.2"])
def test_an_odd_name_still_gives_a_language(cli, name):
    assert cli("new", name).status == 0
    assert cli("run", f"{name}.sem", "-e", "1 + 2").out.strip() == "3"
