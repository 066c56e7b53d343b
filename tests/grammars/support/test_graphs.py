from grammars.support.graphs import breadth_first, descendants, strong_components

EDGES = {"a": "bc", "b": "d", "c": "a", "d": "de", "e": ""}


def test_nodes_come_nearest_first_and_once():
    assert breadth_first("aa", EDGES.get) == list("abcde")


def test_a_node_descends_from_itself_only_on_a_cycle():
    assert descendants("b", EDGES.get) == set("de")
    assert descendants("d", EDGES.get) == set("de")


def test_only_nodes_on_cycles_have_components():
    assert strong_components(EDGES, EDGES.get) == {"a": set("ac"), "c": set("ac"), "d": set("d")}
