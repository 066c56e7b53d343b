"""The library in someone else's process. Each host is a process too, which a fault would kill."""

import subprocess
import sys
import textwrap

import pytest

import semantics
from grammars.support.budget import Limit

# The argument of `(fix f => fn y => f <y, y>) 0` doubles with each call.
PAIRS = """\
language Pairs
domains
  Int n
  Id x
  Value v   = Int | [[fn x => e]] | [[<v, v>]]
  Context E = hole | [[E e]] | [[v E]] | [[<E, e>]] | [[<v, E>]]
syntax
  Term e ::= n | x | "(" e ")"
           | e e              -> Apply
           | "<" e "," e ">"  -> Pair
           | "fix" x "=>" e   -> Fix     binds x in e
           | "fn" x "=>" e    -> Lambda  binds x in e
precedence
  left Apply > Lambda Fix
program e
semantics reduction = v when e -->! v
judgment step: e --> e'
  Beta:   E[ [[(fn x => e) v]] ] --> E[e[x := v]]
  Unroll: E[ [[fix x => e]] ] --> E[e[x := [[fix x => e]]]]
"""
# `double 60` has 61 nodes in memory, and 2^60 leaves.
SHARING = """\
language Sharing
domains
  Int n m
syntax
  Exp e ::= n
program e given m = 0
semantics large = double 60
semantics equal = (double 60 == double (30 + 30 + m))
semantics hosted = forever m
function double
  double 0 = []
  double n = let half = double (n - 1) in [half, half]
"""
NESTED = """\
language Nested
domains
  Int n
judgment deep: n deep
  End:  0 deep when spin (host 0) = 0
  Next: n deep when n > 0, not (n - 1) deep
function spin : Int -> Int
  spin n = spin (n + 1)
"""


def host(script):
    """What a script prints. The timeout only keeps a fault from hanging the tests."""
    specs = f"PAIRS, SHARING, NESTED = {PAIRS!r}, {SHARING!r}, {NESTED!r}"
    start = f"import sys, threading, time, semantics\n{specs}\n"
    finished = subprocess.run(
        [sys.executable, "-c", start + textwrap.dedent(script)],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert (finished.returncode, finished.stderr) == (0, "")
    return finished.stdout.splitlines()


CALLS = {
    "pairs.outcome(ENDLESS, time=0.2).status": "undecided",
    "pairs.run(ENDLESS, time=0.2)": "Undecided",
    "pairs.derive(ENDLESS, time=0.2)": "Undecided",
    "pairs.query(f'[[{ENDLESS}]] -->! ?v', time=0.2).complete": "False",
    "sharing.outcome('0', 'large', time=0.2).status": "undecided",
    "sharing.outcome('0', 'hosted', time=0.2).status": "undecided",
    "sharing.outcome('0', given={'m': doubled}, time=0.2).status": "undecided",
    "sharing.paths('0', 'hosted', {'m': doubled}, time=0.2).status": "undecided",
    "sharing.query('?v = double 60', time=0.2).complete": "False",
    "sharing.query('?v = str (double 60)', time=0.2).complete": "False",
    "sharing.check(time=0.2).verdict == 'proved'": "False",
    "kanren.run(1, x, sharing.relation('double', time=0.2)(60, x))": "Undecided",
    "pairs.parse('1 ' * 4_000_000, time=0.2)": "Undecided",
    "lambda_machine.evaluate(DOUBLING, time=0.2)": "Undecided",
}


@pytest.mark.parametrize("start", ["work()", "threading.Thread(target=work).start()"])
def test_time_bounds_every_call_in_any_thread(start):
    printed = host(f"""
        import kanren, lambda_machine, sympy

        def forever(n):
            while True:
                pass

        ENDLESS, x, doubled = "(fix f => fn y => f <y, y>) 0", kanren.var(), ()
        DOUBLING = "let d = \\\\x. (x, x) in " + "d (" * 60 + "0" + ")" * 60
        for _ in range(60):
            doubled = doubled, doubled
        pairs = semantics.loads(PAIRS)
        sharing = semantics.loads(SHARING, functions={{"forever": lambda n: forever(n)}})

        def work():
            for call in {list(CALLS)!r}:
                started = time.process_time()
                try:
                    print(eval(call))
                except semantics.Undecided:
                    print("Undecided")
                assert time.process_time() - started < 5, call
            assert sys.getrecursionlimit() == 1000

        {start}
    """)
    assert dict(zip(CALLS, printed, strict=True)) == CALLS


def test_walks_over_values_meet_the_budget_with_no_thread_to_watch_them():
    assert host("""
        def refuse(thread):
            raise RuntimeError("can't start new thread")

        threading.Thread.start = refuse
        sharing = semantics.loads(SHARING, functions={"forever": lambda n: n})
        print(sharing.outcome("0", "large", time=0.1).status)
        print(sharing.outcome("0", "equal", time=0.1).results in ([], [True]))
        print(sharing.query("?v = str (double 60)", time=0.1).complete)
    """) == ["undecided", "True", "False"]


def test_a_token_whose_pattern_backtracks_is_refused_like_any_other():
    language = semantics.loads(
        "language R\nsyntax\n  Word w ::= /(a+)+b/\n  Exp e ::= w -> W\n"
        "program e\nsemantics s = 1\n"
    )
    assert language.run("a" * 100 + "b") == 1
    with pytest.raises(semantics.InvalidInput, match="syntax error"):
        language.run("a" * 100)


@pytest.mark.parametrize("afterwards", ["pass", "while True: pass"])
def test_an_interrupt_under_nested_searches_leaves_no_thread(afterwards):
    assert host(f"""
        import signal

        once = threading.Lock()

        def interrupt(n):
            if once.acquire(blocking=False):
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            {afterwards}
            return n

        signal.signal(signal.SIGINT, signal.default_int_handler)
        language = semantics.loads(NESTED, functions={{"host": interrupt}})
        try:
            language.query("700 deep", engine="search", time=250)
        except KeyboardInterrupt:
            print(threading.active_count(), sys.getrecursionlimit())
    """) == ["1 1000"]


@pytest.mark.parametrize("depth", [0, 150, 700])
def test_a_python_function_that_recurses_for_ever_does_not_kill_its_host(depth):
    assert host(f"""
        import functools

        @functools.cache
        def down(n):
            return down(n - 1)

        language = semantics.loads(NESTED, functions={{"host": lambda n: down(n)}})
        print(language.query("{depth} deep", engine="search").message)
    """) == ["stopped because `host` reached Python's recursion limit"]


def test_every_kind_of_callback_sees_the_usual_recursion_limit():
    assert host("""
        import kanren, lambda_machine

        seen = set()

        def note(kind):
            seen.add((kind, sys.getrecursionlimit()))
            return 0

        def same(a, b):
            def goal(state):
                note("goal")
                yield from kanren.eq(a, b)(state)

            return goal

        spec = "language L\\njudgment go: n --> m\\n  Go: n --> m when same(m, f n)\\n"
        spec += "domains\\n  Int n m\\n"
        language = semantics.loads(spec, functions={"f": lambda n: note("f")}, goals={"same": same})
        language.query("1 --> ?m")
        lambda_machine.evaluate("1 + 1", trace=lambda step: note("trace"))
        print(sorted(seen))
    """) == ["[('f', 1000), ('goal', 1000), ('trace', 1000)]"]


def test_an_answer_needs_neither_proc_nor_resource_nor_signals():
    assert host("""
        import builtins

        def no_proc(path, *args, real=open, **named):
            if str(path).startswith("/proc/"):
                raise FileNotFoundError(path)
            return real(path, *args, **named)

        builtins.open = no_proc
        sys.modules.update(resource=None, signal=None, ctypes=None, mmap=None)
        language = semantics.load("while")
        print(language.run("x := 0; while x <= 9999 do x := x + 1", engine="search"))
    """) == ["{'x': 10000}"]


def test_an_undecided_call_says_which_limit_it_reached():
    with pytest.raises(semantics.Undecided) as raised:
        semantics.load("while").run("x := 0; while true do x := x + 1", time=0.05)
    assert raised.value.limit is Limit.TIME
