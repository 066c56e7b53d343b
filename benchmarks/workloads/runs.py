"""Runs the workbench and its peers as processes, checks their answers, and gives their times."""

import json
import re
import resource
import shutil
import signal
import subprocess
import sys
from functools import cache, partial
from pathlib import Path

from benchmarks.workloads import programs as p

HERE = Path(__file__).resolve().parent
SEMANTICS = [sys.executable, str(Path(sys.executable).with_name("semantics"))]
SEARCH_SHARE = 0.3  # of the limit, for a search that may never end


class Limit:
    seconds = 20  # of processor time for one process


class Missing(Exception):
    pass


class NoAnswer(Exception):
    pass


def limits(seconds):
    resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds + 1))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    hard = resource.getrlimit(resource.RLIMIT_STACK)[1]
    resource.setrlimit(resource.RLIMIT_STACK, (2**29 if hard < 0 else hard, hard))


def spent():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def process(command, text="", share=1):
    if shutil.which(command[0]) is None:
        raise Missing(command[0])
    before, seconds = spent(), max(1, round(Limit.seconds * share))
    bounded = partial(limits, seconds)
    done = subprocess.run(
        command, input=text, capture_output=True, text=True, cwd=HERE, preexec_fn=bounded
    )
    if done.returncode < 0:
        is_late = -done.returncode == signal.SIGXCPU or spent() - before >= seconds
        raise NoAnswer(f"over {seconds} s" if is_late else f"ended by signal {-done.returncode}")
    if done.returncode:
        raise NoAnswer(f"status {done.returncode}: {(done.stderr or done.stdout)[-200:].strip()}")
    return done.stdout, spent() - before


def require(holds, what):
    if not holds:
        raise NoAnswer(f"wrong answer: {str(what)[:200]}")


def command(*arguments, text="", share=1):
    output, seconds = process([*SEMANTICS, *arguments, "--json", "--time", "600"], text, share)
    return json.loads(output), seconds


@cache
def start_up(language):
    program = {"while": "skip", "threads": "skip", "lisp": "(quote a)"}.get(language, "0")
    return min(command("run", language, "-e", program)[1] for _ in range(3))


# Each of these gives the seconds of one run, once `right` has accepted its answers.


def run(language, using, program, right, *more):
    found, seconds = command("run", language, "-", "-s", using, *more, text=p.text(program))
    require(right(found["results"]), found["results"])
    return seconds - start_up(language)


def query(language, goals, count, right):
    found, seconds = command("query", language, goals, "-n", str(count), share=SEARCH_SHARE)
    require(right(found["answers"]), found["answers"])
    return seconds - start_up(language)


def self_timed(arguments, text, right):
    *lines, seconds = process(arguments, text)[0].splitlines()
    require(right(lines), lines)
    return float(seconds)


def swipl(file, goal, right):
    return self_timed(["swipl", "-O", f"peers/{file}.pl"], f"{goal}.\n", right)


def maude(file, line, right):
    path = f"{HERE}/peers/{file}.maude"  # Maude takes a relative path from `$PWD`
    arguments = ["maude", "-no-banner", "-no-wrap", "-no-advise", "-batch", path]
    output, _ = process(arguments, f"set show command off .\n{line} .\nquit\n")
    require(right(output), output)
    return int(re.findall(r"(\d+)ms cpu", output)[-1]) / 1000


def minikanren(job, right):
    try:
        process(["racket", "-n", "-l", "faster-minikanren/mk"])
    except NoAnswer:
        raise Missing("faster-minikanren") from None
    return self_timed(["racket", "peers/lisp.rkt"], str(job), right)


def exactly(answer):
    return lambda found: [str(item) for item in found] == [str(answer)]
