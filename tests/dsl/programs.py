"""Random programs in the Python subset of rules, as the source of a module.

The module needs the names `rk`, `math` and `Root`, so that it runs both as a model and on plain
objects. It defines `Unit`, `Base` and `Main`; `Main.body` changes the state, `Main.test` reads it.
"""

from __future__ import annotations

import random

MODES = ("low", "mid", "high")

_LOCALS = {"int": "ij", "bool": "pq", "real": "u", "mode": "m", "maybe": "o", "list": ("xs", "ns")}
_FIELDS = {"int": ("n", "k"), "bool": ("a", "b"), "real": ("x",), "mode": ("mode",)}
_OF_EACH = "for {v} in {links} if {=bool}"

#: `{=kind}` is an expression that may use the variable `{v}`; `{kind}` is one that may not.
_FORMS = {
    "int": [
        *("({int} + {int})", "({int} - {int})", "({int} * {int} % 7)", "(-{int})", "abs({int})"),
        *("({int} // 2)", "({int} % 3)", "({int} + {bool})", "min({int}, {int})", "int({real})"),
        *("max({int}, {bool}, {int})", "({int} or {int})", "({int} and {int})", "round({real})"),
        *("({bool} and {int})", "({int} if {bool} else {int})", "len({list})", "sum({ints})"),
        *("(6 // {o}.n if {o}.n else {int})", "math.floor({real})", "TABLE[{mode}]"),
        *("(1 if {bool} else 0)", "(3, 1, 4)[{int} % 3]", "max({ints}, default={int})"),
        *(f"sum({{=int}} {_OF_EACH})", f"sum({{=bool}} {_OF_EACH})", f"sum(1 {_OF_EACH})"),
        f"min(({{=int}} {_OF_EACH}), default={{int}})",
        f"next(({{=int}} {_OF_EACH}), {{int}})",
        f"(math.prod({{=int}} % 2 + 1 {_OF_EACH}) % 5)",
        *("({w}.n if {w} is not None else {int})", "({w}.load() if {w} else {int})"),
        *("(len({w}.near) if {w} else 0)", "{object}.load()", "{object}.load(extra={int})"),
        "sum(y.n for {v} in {links} for y in {v}.near if {=bool})",
    ],
    "real": [
        *("({real} + {int})", "({real} - {real})", "({int} / 4)", "max({real}, {int})"),
        *("({real} if {bool} else {int})", "({real} % 2)", "({real} or {real})", "float({int})"),
        f"sum({{=real}} {_OF_EACH})",
        f"max(({{=real}} {_OF_EACH}), default=0.5)",
    ],
    "bool": [
        *("(not {bool})", "({bool} and {bool})", "({bool} or {bool})", "(not {int})"),
        *("({int} < {int})", "({int} <= {real} < {int})", "({int} == {int} != {int})"),
        *("({bool} == {bool})", "({bool} != {bool})", "({mode} == {mode})", "bool({list})"),
        *("({mode} in ('low', 'high'))", "({int} not in {ints})", "({object} in {list})"),
        *("({maybe} is None)", "({maybe} is {object})", "({w} is not None and {w}.a)"),
        *("({bool} if {bool} else {bool})", "isinstance({maybe}, Spare)", "{object}.busy"),
        *(f"any({{=bool}} {_OF_EACH})", f"all({{=bool}} {_OF_EACH})", "{object}.working"),
        *(
            f"rk.at_least({{int}}, ({{=bool}} {_OF_EACH}))",
            "rk.at_least(2, {bool}, {bool}, {bool})",
        ),
        "({w} is None or any(y.b for y in {w}.near))",
    ],
    "mode": ["({mode} if {bool} else {mode})", f"next(({{v}}.mode {_OF_EACH}), 'mid')"],
    "object": ["({maybe} or {object})", "({object} if {bool} else {object})"],
    "maybe": [
        *("({maybe} if {bool} else {maybe})", "{object}", "{object}.peer"),
        *(f"next(({{v}} {_OF_EACH}), None)", "({w} and {w}.peer)"),
    ],
    "list": [f"[{{v}} {_OF_EACH}]", "({list} if {bool} else {list})", "{object}.near"],
    "ints": [
        *(f"[{{=int}} {_OF_EACH}]", "[{int}, {int}]", "({ints} + [{int}])"),
        "[6 // {v}.n for {v} in {links} if {v}.n]",
    ],
}
_HELPERS = {
    "int": ("self.count({int})", "self.level", "weigh(self, {int})"),
    "bool": ("self.ready()",),
    "maybe": ("self.pick()",),
    "list": ("self.chosen()",),
}
_PREAMBLE = """
TABLE = {"low": 1, "mid": 2, "high": 5}

class Unit(Root):
    a: bool = rk.attribute(False)
    b: bool = rk.attribute(False)
    n: int = rk.attribute(0)
    k: int = rk.attribute(0)
    x: float = rk.attribute(0.0)
    mode: Literal["low", "mid", "high"] = rk.attribute("low")
    broken: bool = rk.failure()
    peer: "Unit | None" = rk.interface()
    near: "list[Unit]" = rk.interface()

    def load(self, extra=1):
        if self.a:
            return extra
        return self.n + extra

    @property
    def busy(self):
        return self.k > 0 or self.b

    def bump(self, by):
        self.n = (self.n + by) % 5
        if self.n > 2:
            return
        self.k = by

class Spare(Unit):
    def load(self, extra=2):
        return super().load(extra) * 2
"""


class _Writer:
    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.objects = ["self"]
        self.locals: dict[str, list[str]] = {}
        self.helpers = False
        self.loops = self.serial = 0

    def pick(self, options):
        return self.random.choice(list(options))

    def leaf(self, kind: str) -> str:
        owner = self.pick([*self.objects, *self.objects[-1:] * 2, "self.first"])
        options = self.locals.get(kind, []) * 2
        options += [f"{owner}.{name}" for name in _FIELDS.get(kind, ())] * 2
        options += {
            "int": [str(self.random.randint(0, 3))],
            "real": ["0.5"],
            "bool": [self.pick(["True", "False", f"{owner}.a", f"{owner}.broken"])],
            "mode": [repr(self.pick(MODES))],
            "object": [owner],
            "maybe": ["None", f"{owner}.peer", owner],
            "list": ["self.near", f"{owner}.near"],
            "ints": ["[1, self.n]"],
        }[kind]
        return self.pick(options)

    def expr(self, kind: str, depth: int = 2) -> str:
        if depth <= 0 or self.random.random() < 0.25:
            return self.leaf(kind)
        helpers = _HELPERS.get(kind, ()) * 2 if self.helpers else ()
        return self.fill(self.pick([*_FORMS[kind], *helpers]), depth - 1)

    def fill(self, form: str, depth: int) -> str:
        self.serial += 1
        fixed = {
            "v": f"v{self.serial}",
            "o": self.leaf("object"),
            "w": self.pick([*self.locals.get("maybe", ()), "self.peer"]),
        }
        first, *parts = form.split("{")
        for part in parts:
            key, text = part.split("}")
            inner = [fixed["v"]] * key.startswith("=")
            self.objects += inner
            kind = "list" if key == "links" else key.lstrip("=")
            first += (fixed.get(key) or self.expr(kind, depth)) + text
            del self.objects[len(self.objects) - len(inner) :]
        return first

    def block(self, depth: int, result: str | None) -> list[str]:
        count = self.random.randint(1, 3)
        return ["    " + line for _ in range(count) for line in self.statement(depth, result)]

    def statement(self, depth: int, result: str | None) -> list[str]:
        kinds = ["let"] * 3 + ["exit"] + ["set"] * (4 if result is None else 0)
        kinds += ["if", "if", "if", "for", "for", "match", "late"] * (depth > 0)
        return getattr(self, "write_" + self.pick(kinds))(depth - 1, result)

    def write_let(self, depth, result):
        kind = self.pick([*self.locals, "int", "maybe"])
        name = self.pick(self.locals[kind][:2])
        if kind == "int" and self.random.random() < 0.6:
            forms = ("i += {int} % 3", "j -= {bool}", "j += 1", "i, j = j, {int}", "i = j = {int}")
            return [self.fill(self.pick(forms), 1)]
        return [f"{name} = {self.expr(kind)}" + " % 11" * (kind == "int")]

    def write_set(self, depth, result):
        kind = self.pick(_FIELDS)
        forms = [f"{{object}}.{self.pick(_FIELDS[kind])} = {{{kind}}}" + " % 9" * (kind == "int")]
        forms = forms * 6 + ["{o}.n += {int} % 3", "{o}.n, {o}.k = {o}.k, {o}.n", "{o}.x -= 0.25"]
        forms += ["{object}.bump({int} % 4)", "if o: o.k = {int} % 4", "if o: o.bump(self.n % 3)"]
        forms += ["self.change({int})"] * self.helpers
        return [self.fill(self.pick(forms), 1)]

    def write_exit(self, depth, result):
        leave = "return" if result is None else f"return {self.expr(result, 1)}"
        how = self.pick([leave, *["break", "continue"] * (self.loops > 0)])
        return (
            [f"if {self.expr('bool', 1)}:", "    " + how] if self.random.random() < 0.7 else [how]
        )

    def write_if(self, depth, result):
        test = self.expr(self.pick(["bool", "bool", "bool", "int", "maybe", "list"]))
        lines = [f"if {test}:", *self.block(depth, result)]
        if self.random.random() < 0.3:
            lines += [f"elif {self.expr('bool')}:", *self.block(depth, result)]
        return lines + (["else:", *self.block(depth, result)] if self.random.random() < 0.5 else [])

    def write_late(self, depth, result):
        """A name that is assigned only in the states where it is read."""
        self.serial += 1
        flag, name = f"f{self.serial}", f"t{self.serial}"
        kind = self.pick(["int", "bool", "list", "maybe"])
        lines = [
            f"{flag} = {self.expr('bool')}",
            f"if {flag}:",
            f"    {name} = {self.expr(kind, 3)}",
        ]
        lines += self.statement(0, result)
        return [*lines, f"if {flag}:", f"    {self.locals[kind][0]} = {name}"]

    def write_for(self, depth, result):
        self.serial += 1
        name = f"e{self.serial}"
        heads = [f"{name} in {self.expr('list', 1)}"] * 3 + [f"j, {name} in enumerate(self.near)"]
        if self.loops == 0 and depth < 2 and result not in ("list", "maybe"):
            heads += [f"{name} in self.many"] * 3
        self.objects.append(name)
        self.loops += 1
        lines = [f"for {self.pick(heads)}:", *self.block(depth, result)]
        self.loops -= 1
        self.objects.pop()
        is_read_later = self.random.random() < 0.15
        return [f"{name} = self", *lines, f"o = {name}"] if is_read_later else lines

    def write_match(self, depth, result):
        subject, patterns = self.pick(
            [
                ("{mode}", ["'low'", "'mid' | 'high' if {bool}", "'high'", "_"]),
                ("{int} + i", ["0 | 1", "i if i > 3", "2", "-1 if {bool}", "j"]),
                ("{bool}, {int}", ["True, 0", "False, _", "_, 1 | 2"]),
                ("i, j", ["0, 0", "j, i"]),
                ("{maybe}", ["None", "Spare()", "_"]),
            ]
        )
        lines = [f"match {self.fill(subject, 1)}:"]
        for pattern in [p for p in patterns if self.random.random() < 0.7] or patterns[:1]:
            case = [f"case {self.fill(pattern, 1)}:", *self.block(depth, result)]
            lines += ["    " + line for line in case]
        return lines

    def function(self, head: str, result: str | None, depth: int, *more: str) -> list[str]:
        self.locals = {"int": ["by"]} if "by" in head else {}
        lines, declared = [], {}
        for kind, names in _LOCALS.items():
            for name in names:
                actual = "ints" if name == "ns" else kind
                lines.append(f"    {name} = {self.expr(actual, 1)}")
                declared.setdefault(actual, []).append(name)
        self.locals = declared
        lines += ["    " + line for line in more] + self.block(depth, result)
        if result is None:
            lines += self.block(depth, result)
            lines += [
                "    self.k = (self.k + i + 2 * j + p + sum(ns) + len(xs) + (o is None)) % 13"
            ]
        else:
            lines += [f"    return {self.expr(result)}"]
        return [f"def {head}:", *lines]


def program(seed: int) -> str:
    """The source of the module of this seed."""
    writer = _Writer(seed)
    function = writer.function
    lines = [_PREAMBLE, *function("weigh(self, by)", "int", 1), "class Base(Unit):"]
    base = ["first: Unit | None = rk.interface()", "many: list[Unit] = rk.interface()"]
    base += function("count(self, by)", "int", 2) + function("ready(self)", "bool", 2)
    base += function("pick(self)", "maybe", 1) + function("chosen(self)", "list", 1)
    base += [
        "@property",
        *function("level(self)", "int", 1),
        *function("change(self, by)", None, 1),
    ]
    main = function("count(self, by)", "int", 1, "i = super().count(j)")
    main += function("change(self, by)", None, 0, "super().change(by + 1)")
    writer.helpers = True
    main += function("body(self)", None, 2) + function("test(self)", "int", 2)
    lines += ["    " + line for line in base] + ["class Main(Base):"]
    return "\n".join(lines + ["    " + line for line in main]) + "\n"
