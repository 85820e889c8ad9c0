import numpy as np
import pytest

from avem.inputs import program
from avem.inputs.graph import FUNCTIONS, OPERATIONS, Graph


def random_graph(random):
    """Each new term comes with its values, found by one NumPy call."""
    graph, (x, y, nx) = Graph(), random.uniform(-2, 2, (3, random.integers(40), 37))
    known = {graph.x: x, graph.y: y, graph.variable("nx"): nx, graph.number(0.3): 0.3, graph.number(-7): -7.0}
    known[graph.call(lambda x, y: x - y * y)] = x - y * y
    for _ in range(random.integers(150)):
        operation = random.choice([*"+-*/" * 6, "sqrt", "abs", "max", "where", "<", "floor", "mod"])
        arguments = random.choice(list(known), FUNCTIONS.get(operation, [2])[0]).tolist()
        if all(graph.constant(argument) is None for argument in arguments[::2]):
            with np.errstate(all="ignore"):
                values = OPERATIONS[operation](*(known[argument] for argument in arguments))
            known.setdefault(graph(operation, *arguments), values)
    return graph, known, {"x": x, "y": y, "nx": nx}


@pytest.mark.parametrize("room", [program.ROOM, 2000])
def test_random_programs_equal_numpy_to_the_last_bit(monkeypatch, room):
    monkeypatch.setattr(program, "ROOM", room)
    monkeypatch.setattr(program, "FEWEST", 150)
    random = np.random.default_rng(room)
    for _ in range(100):
        graph, known, variables = random_graph(random)
        outputs = random.choice(list(known), random.integers(1, 12)).tolist()
        found = program.Program(graph, *outputs)(**variables)
        assert found.shape == (len(outputs), *variables["x"].shape)
        for values, term in zip(found, outputs, strict=True):
            np.testing.assert_array_equal(values, known[term])
