"""Large, deep and endless inputs. Each has a process of its own, which a fault would kill."""

import json
import signal
import subprocess
import sys
import time

import pytest

COMMAND = [sys.executable, "-m", "semantics"]


def run(*arguments, program):
    finished = subprocess.run(
        [*COMMAND, *arguments, "-", "--json"], input=program, capture_output=True, text=True
    )
    assert not finished.stderr
    return finished.returncode, json.loads(
        finished.stdout, parse_int=lambda digits: digits if len(digits) > 99 else int(digits)
    )


def test_fifty_thousand_statements_run_and_print():
    program = "; ".join(["x := 0", *["x := x + 1"] * 50_000])
    status, document = run("run", "while", "--all", "--time", "300", program=program)
    assert (status, document["results"]) == (0, [{"x": 50_000}])
    assert run("parse", "while", program=program)[1]["term"] == program


def test_five_thousand_nested_brackets_run_and_print():
    program = "x := " + "1 - (" * 5000 + "1 - 1" + ")" * 5000
    assert run("run", "while", "--all", program=program)[1]["results"] == [{"x": 0}]
    assert run("parse", "while", program=program)[1]["term"] == program


def test_a_deep_context_is_split():
    program = "1 + (" * 3000 + "1 + 1" + ")" * 3000
    status, document = run("query", "stlc", program=f"[[{program}]] --> ?e")
    assert (status, document["answers"][0]["e"].count("2")) == (0, 1)


@pytest.mark.parametrize("using", ["natural", "structural", "denotational", "machine"])
@pytest.mark.parametrize("body", ["x := x + 1", "x := x * x"])
def test_an_endless_or_exploding_run_is_undecided(using, body):
    status, document = run(
        "run", "while", "-s", using, "--time", "0.5", program=f"x := 2; while true do {body}"
    )
    assert (status, document["status"]) == (3, "undecided")


def test_endless_recursion_ends_at_the_depth_limit(write):
    path = write("language L\nfunction f\n  f n = 1 + f n\n")
    status, document = run("query", path, program="?r = f 1")
    assert (status, document["complete"]) == (3, False)
    assert "limit" in document["message"]


def test_integers_of_any_size_print():
    program = "x := 10; n := 15; while 1 <= n do (x := x * x; n := n - 1)"
    assert run("run", "while", program=program)[1]["results"][0]["x"] == "1" + "0" * 2**15


def test_an_interrupt_ends_cleanly():
    arguments = ["run", "while", "-e", "skip", "-e", "x := 0; while true do x := x + 1", "--json"]
    with subprocess.Popen(
        [*COMMAND, *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert (process.stderr.read(), process.wait()) == ("interrupted\n", 130)


def test_a_slow_reader_gets_all_of_a_long_result():
    command = [sys.executable, "-u", "-m", "semantics", "run", "lisp", "--json"]
    command += "-e", f"(quote {'a' * 100_000})"
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        start = child.stdout.read(1)
        time.sleep(1)  # the pipe is full, and the watchdog's signal comes meanwhile
        assert json.loads(start + child.stdout.read())["results"] == ["a" * 100_000]
