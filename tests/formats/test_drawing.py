"""A drawing shows the whole tree, once, and users' words stay text."""

import itertools
import random
import re
import shutil
import subprocess

import attrs
import pytest
from lxml import etree

from relkit.analysis.faulttree.structure import Gate, Logic
from relkit.formats.drawing import dot, svg
from relkit.formats.drawing.pages import COLUMNS, ROWS, paginate
from relkit.formats.drawing.wording import wrapped
from tests.formats.openpsa_tools import T, document, event, gate, op, parsed, refs, single

SVG = "{http://www.w3.org/2000/svg}"
AWKWARD = '<script>x</script> & "q" \\N &amp; \a'


def every_symbol():
    top = op("or", refs("vote on"), op("and", refs("vote"), op("not", op("xor", refs("a d")))))
    return parsed(
        document(
            gate("top", op("label", "No cooling") + top),
            gate("vote", op("atleast", refs("a b c"), min=2)),
            op("define-house-event", op("constant", value="true"), name="on"),
            event("a", 0.25),
            event("b", op("mul", 0.1, op("exponential", 1e-3, T))),
            event("c", op("mul", 1e-6, T)),
            event("d"),
        )
    )


def random_structure(seed, size=150):
    rng = random.Random(seed)
    (model,) = parsed(single(0.1)).events
    events = tuple(attrs.evolve(model, name=f"e{i}", label="word " * (i % 9)) for i in range(40))
    gates = [
        Gate("atleast", tuple(rng.choices(range(40 + i), k=rng.choice([0, 1, 2, 3, 8, 9, 30]))), 1)
        for i in range(size)
    ]
    gates.append(Gate("or", tuple(range(40, 40 + size))))
    named = tuple(attrs.evolve(each, name=f"g{i}") for i, each in enumerate(gates))
    return attrs.evolve(parsed(single(0.1)), logic=Logic(40, named, 40 + size), events=events)


def words(root):
    return [each.text for each in root.iter(f"{SVG}text")]


def test_each_symbol_and_each_caption_is_drawn():
    root = etree.fromstring(svg(every_symbol()))
    (page,) = root.xpath("//*[contains(@id, 'page')]")
    kinds = sorted(page.xpath(".//@class"))
    expected = ["and", "atleast", *["event"] * 5, "house", "not", "or", "transfer", "transfer-out"]
    assert kinds == [*expected, "xor"]
    said = {"No cooling", "2/3", "true", "×2", "p = 0.25", "0.1 × exponential", "no probability"}
    assert said | {"failure rate = 0.001", "varies with time"} <= set(words(page))


@pytest.mark.parametrize("seed", range(5))
def test_the_pages_together_are_the_tree(seed):
    logic, developed = random_structure(seed).logic, {}
    for page in paginate(logic):
        assert page.columns <= COLUMNS
        assert page.boxes[-1].row < ROWS
        for box in page.boxes:
            if box.role == "gate":
                assert developed.setdefault(box.subject, box) is box
    for node, each in enumerate(logic.gates, logic.events):
        inputs = []
        while len(inputs) < len(each.inputs):
            inputs += [c.node for c in developed[node, len(inputs)].children if not c.skipped]
        assert tuple(inputs) == each.inputs


def test_links_lead_somewhere_and_boxes_keep_apart():
    root = etree.fromstring(svg(random_structure(0, 40)))
    anchors = root.xpath("//@id")
    assert len(set(anchors)) == len(anchors)
    targets = {each.get("{http://www.w3.org/1999/xlink}href")[1:] for each in root.iter(f"{SVG}a")}
    assert targets
    assert targets <= set(anchors)
    for page in root.xpath("//*[contains(@id, 'page')]"):
        frame, *boxes = (
            [float(each.get(key)) for key in ("x", "y", "width", "height")]
            for each in page.iter(f"{SVG}rect")
        )
        for x, y, width, height in boxes:
            assert frame[0] < x < x + width < frame[0] + frame[2]
            assert frame[1] < y < y + height < frame[1] + frame[3] < float(root.get("height"))
        for (x, y, width, height), (u, v, _, _) in itertools.combinations(boxes, 2):
            assert abs(x - u) > width or v > y + height


def test_a_deep_tree_is_drawn():
    gates = tuple(Gate("not", (i,), name=f"g{i}") for i in range(5000))
    structure = attrs.evolve(parsed(single(0.1)), logic=Logic(1, gates, 5000))
    assert svg(structure).count('class="not"') == 5000 + 1  # and one in the key
    assert dot(structure).count("->") == 5000


def awkward():
    structure = parsed(single(0.1))
    events = (attrs.evolve(structure.events[0], name=AWKWARD, label=AWKWARD),)
    return attrs.evolve(structure, logic=Logic(1, (), 0), events=events, assumptions=(AWKWARD,))


def test_names_labels_and_assumptions_stay_text():
    root = etree.fromstring(svg(awkward()))
    assert not list(root.iter(f"{SVG}script"))
    shown = AWKWARD.replace("\a", "\ufffd").replace(" ", "")
    assert "".join(words(root)).replace(" ", "").count(shown) == 4  # title, note, name, label
    outside_quotes = re.sub(r'"(\\.|[^"\\])*"', "", dot(awkward()))
    assert not set(outside_quotes) & set('<&"\\')


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
def test_graphviz_shows_the_same_words():
    def rendered(structure):
        text = dot(structure).encode()
        run = subprocess.run(["dot", "-Tsvg"], input=text, capture_output=True, check=True)
        return words(etree.fromstring(run.stdout))

    assert {"AT LEAST 2 OF 3", "XOR", "TRUE", "No cooling"} <= set(rendered(every_symbol()))
    assert "Assumed: " + AWKWARD.replace("\a", "\ufffd") in rendered(awkward())


def test_wrapping_loses_nothing():
    assert wrapped("cooling_train_one.pump.broken fails", 11) == [
        "cooling_train_one.",
        "pump.broken fails",
    ]
    for text in ("W" * 100, "泵" * 50, "a " * 70):
        assert "".join(wrapped(text, 12)).replace(" ", "") == text.replace(" ", "")
    assert max(map(len, wrapped("泵" * 50, 12))) == 12
