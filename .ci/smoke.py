"""One use of each dependency, and of each part that leans on the interpreter's own ways."""

import functools
import json
import os
import subprocess
import sys
from importlib.metadata import version

import kanren
import sympy
from prompt_toolkit.application import create_app_session
from prompt_toolkit.input import create_pipe_input
from prompt_toolkit.output import DummyOutput
from pygments.lexers import get_lexer_by_name

import semantics
from semantics.cli.console import Console
from semantics.cli.main import main
from semantics.cli.repl.dialogue import Dialogue
from semantics.cli.repl.terminal import Terminal
from semantics.cli.repl.workspace import Workspace

os.environ["XDG_STATE_HOME"] = os.getcwd()  # for the history of the prompt
language = semantics.load("while")
for engine in ("kanren", "search", "compiled", "specialized"):
    assert language.run("x := 0; while x <= 2 do x := x + 1", engine=engine) == {"x": 3}

large = {f"x{index}": index for index in range(100)}  # such a map is kept by rpds
assert language.run("y := x7", given={"s": large}) == large | {"y": 7}

x, state = sympy.Symbol("x"), kanren.var()
assert language.paths("y := x + x", given={"s": {"x": x}}).results[0][0]["y"] == 2 * x
goal = language.relation("exec")(language.parse("y := 2"), {}, state)
assert kanren.run(1, state, goal) == ({"y": 2},)
assert language.check("examples").verdict == "proved"
assert len(list(get_lexer_by_name("sem").get_tokens("language L\n"))) > 1

with create_pipe_input() as keys, create_app_session(keys, DummyOutput()):
    keys.send_text("x := 1\r")
    assert Terminal(Dialogue(Workspace("while", 0), Console(), 60)).read(False) == "x := 1"


@functools.cache
def down(n):
    return down(n - 1)


def spin(n):
    while True:
        pass


spec = (
    "language L\nsyntax\n  Word w ::= /(a+)+b/\n  Exp e ::= w -> W\nprogram e\nsemantics s = f 0\n"
)
for function in (spin, lambda n: down(n)):
    hosted = semantics.loads(spec, functions={"f": function})
    assert hosted.outcome("a" * 50 + "b", time=0.2).status == "undecided"

assert main(["compile", "while", "-e", "x := 1", "-o", "compiled.py"]) == 0
assert __import__("compiled").run() == {"x": 1}

server = subprocess.Popen(
    [sys.executable, "-m", "semantics", "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
)
file = {"uri": "untitled:1", "languageId": "sem", "version": 1, "text": spec}
for message in (
    {"id": 1, "method": "initialize", "params": {"capabilities": {}}},
    {"method": "textDocument/didOpen", "params": {"textDocument": file}},
):
    body = json.dumps({"jsonrpc": "2.0", **message}).encode()
    server.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
server.stdin.flush()
for _ in range(2):  # the reply, and the diagnostics
    length, *_ = iter(lambda: server.stdout.readline().strip(), b"")
    said = server.stdout.read(int(length.split()[1]))
server.communicate()
assert b"`f` is not declared" in said, said

used = ["miniKanren", "prompt-toolkit", "pygls", "pygments", "rpds-py", "sympy"]
print("passed: Python", sys.version.split()[0], *(f"{name}=={version(name)}" for name in used))
