"""From a parse tree to SymPy. What could be read in two ways is refused."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.algebra import is_zero
from symbolic.errors import InputError
from symbolic.language.functions import number
from symbolic.latex.tex_atoms import Atom
from symbolic.latex.tokens import Unreadable
from symbolic.paper.ambiguity import check_arguments, check_factors, first_lexeme, flat_factors
from symbolic.paper.case_rows import cases_of
from symbolic.paper.definitions import Definitions, PaperDefinition
from symbolic.paper.guarded_arithmetic import GuardedArithmetic, GuardedValue
from symbolic.paper.lexer import Lexeme, parse, spelling
from symbolic.paper.normal_form import CASES
from symbolic.paper.relations import member, one_of, relate
from symbolic.paper.symbols import Key, is_nameable

MAX_DEFINITION_DEPTH = 25
MAX_STEPS = 100_000

_BRACKETS = {
    **dict.fromkeys((("(", ")"), ("[", "]"), (r"\{", r"\}")), ""),
    **dict.fromkeys((("|", "|"), (r"\lvert", r"\rvert")), "abs"),
    (r"\lfloor", r"\rfloor"): "floor",
    (r"\lceil", r"\rceil"): "ceil",
}


@dataclass
class Reading:
    """What one formula has needed so far, across its links and the definitions behind them."""

    definitions: Definitions
    passage: int
    file: str
    arithmetic: GuardedArithmetic = field(default_factory=GuardedArithmetic)
    used: dict[PaperDefinition, None] = field(default_factory=dict)
    names: set[str] = field(default_factory=set)
    unfolded: dict[tuple[Any, ...], tuple[sp.Expr, dict[Boolean, None]]] = field(
        default_factory=dict
    )
    steps: int = 0


@dataclass(frozen=True)
class Reader:
    """``bound`` holds the indices of sums and the parameters of definitions."""

    reading: Reading
    bound: Mapping[Key, sp.Expr] = field(default_factory=dict)
    within: tuple[Key, ...] = ()

    def value(self, atoms: Sequence[Atom], after: str) -> sp.Expr:
        return self._value(self._parse(atoms, after))

    def condition(self, atoms: Sequence[Atom]) -> Boolean:
        return self._condition(self._parse(atoms, "if"))

    def branches(self, environment: Atom) -> list[GuardedValue]:
        """Each value of a ``cases`` with the whole condition under which it is claimed."""
        branches: list[GuardedValue] = []
        stated: list[Boolean] = []
        for case in cases_of(environment):
            own = self.condition(case.condition) if case.condition else sp.true
            when = sp.And(own, *(sp.Not(earlier) for earlier in stated * case.is_else))
            with self.reading.arithmetic.apart() as guards:
                value = self.value(case.value, CASES)
            branches.append(GuardedValue(value, when, tuple(guards)))
            stated.append(own)
        return branches

    def _parse(self, atoms: Sequence[Atom], after: str) -> Any:
        definitions = self.reading.definitions
        self.reading.steps += len(atoms)
        if self.reading.steps > MAX_STEPS:
            raise Unreadable(after, f"the formula unfolds to more than {MAX_STEPS:,} symbols")
        return parse(atoms, definitions.table, definitions.called, after)

    def _value(self, tree: Any) -> sp.Expr:
        method = getattr(self, f"_{tree.data}_value", None)
        if method is None:
            raise Unreadable(first_lexeme(tree).text, "a condition stands where a value belongs")
        try:
            return self.reading.arithmetic.checked(method(*tree.children), first_lexeme(tree).text)
        except InputError as error:
            raise Unreadable(first_lexeme(tree).text, str(error)) from None
        except (TypeError, ValueError, ArithmeticError):
            raise Unreadable(first_lexeme(tree).text, "this has no real value") from None

    def _number_value(self, token: Any) -> sp.Expr:
        return number(token.value.text)

    def _signed_value(self, sign: Any, term: Any) -> sp.Expr:
        return -self._value(term) if sign.value.text == "-" else self._value(term)

    def _add_value(self, left: Any, sign: Any, right: Any) -> sp.Expr:
        signed = [(sign, right)]
        while left.data == "add":
            left, sign, right = left.children
            signed.append((sign, right))
        return sp.Add(self._value(left), *(self._signed_value(*pair) for pair in signed[::-1]))

    def _factors_value(self, *children: Any) -> sp.Expr:
        factors = flat_factors(children)
        check_factors(factors)
        check_arguments(factors, self.reading.definitions.table.markup)
        arithmetic = self.reading.arithmetic
        return arithmetic.product(
            [
                arithmetic.reciprocal(self._value(tree)) if glue == "SLASH" else self._value(tree)
                for glue, tree in factors
            ]
        )

    def _power_value(self, base: Any, power: Any) -> sp.Expr:
        exponent = power.value.inner
        if len(exponent) == 3 and exponent[0].head == "(" and exponent[1].bare:
            raise Unreadable(f"^{{{spelling(exponent)}}}", "this could be a power or a label")
        if base.data == "name" and self._is_euler(base.children[0].value):
            return self.reading.arithmetic.call("exp", [self.value(exponent, "^")])
        return self.reading.arithmetic.power(self._value(base), self.value(exponent, "^"))

    def _is_euler(self, lexeme: Lexeme) -> bool:
        key = ("e",)
        known = key in self.bound or key in self.reading.definitions.table.names
        return lexeme.text == "e" and not known

    def _factorial_value(self, operand: Any, bang: Any) -> sp.Expr:
        if operand.data == "factorial":
            raise Unreadable("!!", "qlemma does not read double factorials")
        return self.reading.arithmetic.call("factorial", [self._value(operand)])

    def _group_value(self, *children: Any) -> sp.Expr:
        function, inside = self._bracketed(children)
        if len(inside) > 1:
            raise Unreadable(",", "a list stands where a value belongs")
        value = self._value(inside[0])
        return self.reading.arithmetic.call(function, [value]) if function else value

    def _bracketed(self, children: Sequence[Any]) -> tuple[str, Sequence[Any]]:
        pair = (children[0].value.text, children[-1].value.text)
        if pair not in _BRACKETS:
            raise Unreadable(pair[1], f"it does not close '{pair[0]}'")
        return _BRACKETS[pair], children[1:-1]

    def _arguments(self, group: Any) -> list[sp.Expr]:
        function, inside = self._bracketed(group.children)
        return [self._value(group)] if function else [self._value(tree) for tree in inside]

    def _call_value(self, function: Any, group: Any) -> sp.Expr:
        return self._function(function.value, self._arguments(group))

    def _call_to_power_value(self, function: Any, group: Any, power: Any) -> sp.Expr:
        if function.value.text in (r"\ln", r"\log"):
            raise Unreadable("^", "the power could be of the logarithm or of its argument")
        value = self._call_value(function, group)
        return self.reading.arithmetic.power(value, self.value(power.value.inner, "^"))

    def _bare_call_value(self, function: Any, argument: Any) -> sp.Expr:
        return self._function(function.value, [self._value(argument)])

    def _function(self, lexeme: Lexeme, arguments: list[sp.Expr]) -> sp.Expr:
        arithmetic, atom = self.reading.arithmetic, lexeme.atom
        name = lexeme.text[1:].replace("ln", "log")
        value = arithmetic.call(name, arguments)
        if atom.sub is not None:
            if name != "log":
                raise Unreadable(lexeme.text, "qlemma does not read it with a subscript")
            value *= arithmetic.reciprocal(arithmetic.call("log", [self.value(atom.sub, "_")]))
        if atom.sup is None:
            return value
        exponent = self.value(atom.sup, "^")
        if not (exponent.is_Integer and exponent > 0):
            raise Unreadable(lexeme.text, "its superscript could be a power or an inverse")
        return arithmetic.power(value, exponent)

    def _large_value(self, token: Any, body: Any) -> sp.Expr:
        operator, atom = token.value.text, token.value.atom
        below = atom.sub or []
        if len(below) == 5 and below[1].head == below[3].head == r"\le" and not atom.sup:
            index, low, high = below[2], below[:1], below[4:]
        elif len(below) > 2 and below[1].head == ("=" if atom.sup else r"\ge"):
            index, low, high = below[0], below[2:], atom.sup
        else:
            raise Unreadable(operator, "its index and both limits must be given")
        if not is_nameable(index) or index.sup:
            raise Unreadable(operator, "its index must be a name")
        limits = self.value(low, operator), sp.oo if high is None else self.value(high, operator)
        if not limits[0].is_integer or not (limits[1].is_integer or limits[1] == sp.oo):
            raise Unreadable(operator, "its limits are not integers in the model")
        dummy = sp.Dummy(spelling([index]).strip("\\"), integer=True)
        inner = replace(
            self, bound={**self.bound, self.reading.definitions.table.key([index]): dummy}
        )
        with self.reading.arithmetic.apart() as guards:
            term = inner._value(body)
            if operator == r"\prod" and body.data == "factors":
                last = inner._value(body.children[-1])
                if not last.has(dummy):
                    raise Unreadable(operator, "its last factor could be inside or outside it")
        kind = sp.Sum if operator == r"\sum" else sp.Product
        return self.reading.arithmetic.series(kind, term, (dummy, *limits), guards)

    def _nested_value(self, token: Any) -> sp.Expr:
        lexeme, arithmetic = token.value, self.reading.arithmetic
        if lexeme.text == CASES:
            return arithmetic.piecewise(self.branches(lexeme.atom))
        if lexeme.text == r"\infty":
            return sp.oo
        if lexeme.text in ("root", "seq"):
            return self._of_polynomial(lexeme)
        first, *rest = (self.value(part, lexeme.text) for part in lexeme.atom.arguments)
        if lexeme.text == r"\frac":
            return arithmetic.product([first, arithmetic.reciprocal(rest[0])])
        if lexeme.text == r"\binom":
            return arithmetic.call("binomial", [first, *rest])
        return arithmetic.power(first, arithmetic.reciprocal(rest[0]) if rest else sp.S.Half)

    def _of_polynomial(self, lexeme: Lexeme) -> sp.Expr:
        inner, atom = lexeme.inner, lexeme.atom
        if len(inner) < 3 or inner[1].head != r"\mapsto" or not atom.sub or atom.sup:
            raise Unreadable(lexeme.text, "it needs a subscript and a polynomial")
        variable = sp.Dummy("x")
        key = self.reading.definitions.table.key(inner[:1])
        polynomial = replace(self, bound={**self.bound, key: variable}).value(inner[2:], r"\mapsto")
        index = self.value(atom.sub, "_")
        return self.reading.arithmetic.of_polynomial(lexeme.text, index, polynomial, variable)

    def _apply_value(self, token: Any, group: Any) -> sp.Expr:
        return self._name_value(token, self._arguments(group))

    def _name_value(self, token: Any, arguments: Sequence[sp.Expr] = ()) -> sp.Expr:
        match, table = token.value.match, self.reading.definitions.table
        if match.key in self.bound and match.level is None and not arguments:
            return self.bound[match.key]
        if not match.name:
            return self._defined(token.value, arguments)
        self.reading.names.add(match.name)
        if match.name in table.functions:
            if len(arguments) != len(table.functions[match.name].variables):
                raise Unreadable(token.value.text, "it has the wrong number of arguments")
            return table.functions[match.name](*arguments)
        if match.name not in table.of_level:
            return self._in_scope(table.values[match.name])
        if match.level is not None:
            arguments = [self.value(match.level, "_")]
        level, *extra = arguments or [self._in_scope(table.level)]
        if extra or not level.is_integer:
            raise Unreadable(token.value.text, "its argument is not a level")
        return table.values[match.name] if level == table.level else sp.Function(match.name)(level)

    def _in_scope(self, expr: sp.Expr) -> sp.Expr:
        """A sum over the level also moves whatever depends on the level."""
        table = self.reading.definitions.table
        for key, value in self.bound.items():
            if table.level is not None and table.names.get(key) == table.level.name:
                return expr.xreplace({table.level: value})
        return expr

    def _defined(self, lexeme: Lexeme, arguments: Sequence[sp.Expr]) -> sp.Expr:
        reading, key = self.reading, lexeme.match.key if lexeme.match else ()
        found = reading.definitions.nearest(key, reading.passage, reading.file)
        if not found and key == (r"\pi",):
            return sp.pi
        if not found:
            raise Unreadable(lexeme.text, "neither the model nor the paper defines it")
        if key in self.within or len(self.within) >= MAX_DEFINITION_DEPTH:
            raise Unreadable(lexeme.text, "its definition leads back to itself, or too far")
        use = (key, *arguments, *self.bound.items())
        if use not in reading.unfolded:
            with reading.arithmetic.apart() as guards:
                reading.unfolded[use] = (self._agreed(found, lexeme, arguments), guards)
        value, guards = reading.unfolded[use]
        reading.arithmetic.guards |= guards
        reading.used[found[0]] = None
        return value

    def _agreed(
        self, found: Sequence[PaperDefinition], lexeme: Lexeme, arguments: Sequence[sp.Expr]
    ) -> sp.Expr:
        values = [self._unfold(definition, lexeme, arguments) for definition in found]
        if not all(values[0] == other or is_zero(values[0] - other) for other in values[1:]):
            lines = ", ".join(dict.fromkeys(str(one.statement.start.line) for one in found))
            raise Unreadable(
                lexeme.text, f"the paper defines it in different ways, on lines {lines}"
            )
        return values[0]

    def _unfold(
        self, definition: PaperDefinition, name: Lexeme, arguments: Sequence[sp.Expr]
    ) -> sp.Expr:
        statement = definition.statement
        problem = f"its definition on line {statement.start.line}"
        if len(arguments) != len(definition.parameters):
            raise Unreadable(name.text, f"{problem} has another number of arguments")
        if statement.stray or any(not condition.defines for condition in statement.conditions):
            raise Unreadable(name.text, f"{problem} holds only under a condition")
        # In a sum over n, p_n is its definition with that n.
        bound = {key: value for key, value in self.bound.items() if set(key) <= set(definition.key)}
        bound |= dict(zip(definition.parameters, arguments, strict=True))
        reader = Reader(self.reading, bound, (*self.within, definition.key))
        errors = []
        for link in statement.links:
            if link.relation.head != "=" or self.reading.steps > MAX_STEPS:
                break
            try:
                return reader.value(link.atoms, "=")
            except Unreadable as error:
                errors.append(error)
        if not errors or self.within:
            raise errors[0] if errors else Unreadable(name.text, f"{problem} is too long")
        raise Unreadable(name.text, f"reading {problem} {errors[0]}")

    def _condition(self, tree: Any) -> Boolean:
        children = tree.children
        if tree.data in ("disjunction", "conjunction"):
            return (sp.Or if tree.data == "disjunction" else sp.And)(
                *map(self._condition, children)
            )
        if tree.data == "negated":
            return sp.Not(self._condition(children[0]))
        if tree.data == "group" and len(children) == 3 and not self._bracketed(children)[0]:
            return self._condition(children[1])
        if tree.data == "chain":
            values = [self._value(child) for child in children[::2]]
            relations = (token.value.text for token in children[1::2])
            return sp.And(*map(relate, values, relations, values[1:]))
        if tree.data == "enumeration" and children[1].value.text == "=":
            return one_of(self._value(children[0]), self._items(children[2:]))
        if tree.data == "membership":
            opening, closing = children[1].value.text, children[-1].value.text
            return member(self._value(children[0]), opening, self._items(children[2:-1]), closing)
        raise Unreadable(first_lexeme(tree).text, "a condition is expected here")

    def _items(self, items: Sequence[Any]) -> list[sp.Expr | None]:
        return [self._value(item) if hasattr(item, "data") else None for item in items]
