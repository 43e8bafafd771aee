"""Random rules on a looped network are refused, or give one answer in every order of objects."""

import itertools
import random
import runpy

import relkit as rk
from relkit.dsl.model import runnable_network
from relkit.engine.reference import Reference

HEAD = """
import relkit as rk

class Node(rk.Component):
    source: bool = rk.attribute(False)
    left: "Node | None" = rk.interface()
    right: "Node | None" = rk.interface()
    p: bool = rk.effect()
    q: bool = rk.effect()
    r: bool = rk.effect()
    lamp: bool = rk.attribute(False)

    @rk.interaction
    def rule(self):
"""
READS = ["self.source"] * 3 + ["self.left.p", "self.right.p"] * 2 + ["self.left.q", "self.p"]


def condition(draw, depth):
    form = draw.choice(["{}"] * 4 + ["({} and {})", "({} or {})"] * 2 + ["not {}"])
    if depth == 0:
        return draw.choice(READS)
    return form.format(condition(draw, depth - 1), condition(draw, depth - 1))


def block(draw, depth):
    for _ in range(draw.randint(1, 2)):
        if depth and draw.random() < 0.8:
            for head in [f"if {condition(draw, 2)}:", "else:"][: draw.randint(1, 2)]:
                yield head
                yield from ("    " + line for line in block(draw, depth - 1))
        else:
            value = draw.choice(["True"] * 4 + ["False", condition(draw, 1), condition(draw, 1)])
            yield f"self.{draw.choice(['p', 'p', 'p', 'q', 'r', 'r', 'lamp'])} = {value}"


def settled(kind, order):
    nodes = {i: kind(f"n{i}", source=i == 0) for i in order}
    for i, node in nodes.items():
        node.left, node.right = nodes[(i - 1) % 3], nodes[(i + 1) % 3]
    network = runnable_network(rk.Model(nodes.values()))
    return frozenset(
        zip((v.name for v in network.variables), Reference(network).initial(), strict=True)
    )


def test_an_accepted_model_has_one_answer(tmp_path):
    accepted = 0
    for seed in range(100):
        path = tmp_path / f"rules{seed}.py"
        source = HEAD + "".join(f"        {line}\n" for line in block(random.Random(seed), 2))
        path.write_text(source)
        kind = runpy.run_path(str(path))["Node"]
        try:
            answers = {settled(kind, order) for order in itertools.permutations(range(3))}
        except rk.ModelError as error:
            if "its own negation" not in error.message:
                raise AssertionError(source) from error
        else:
            assert len(answers) == 1, source
            accepted += 1
    assert 25 < accepted < 75
