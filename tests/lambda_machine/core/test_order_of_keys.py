"""Equal maps list their keys alike, in whichever order they were built."""

import pytest

from grammars.terms.trees import Node, make_tuple
from lambda_machine.compiler.ir import PartialApplication
from lambda_machine.core.values import Map

ADD = PartialApplication("add", 1, 2)


@pytest.mark.parametrize("around", [lambda f: f, make_tuple, lambda f: Node(ADD, (f,))])
def test_functions_that_print_alike_have_an_order(around):
    one, two = (around(Node(ADD, (n,))) for n in (1, 2))
    assert Map.of({one: 0, two: 0}).sorted_keys() == Map.of({two: 0, one: 0}).sorted_keys()
