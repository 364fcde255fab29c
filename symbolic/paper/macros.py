"""Expansion of the macros that a paper defines, and of the files that it includes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from symbolic.errors import InputError, LimitError
from symbolic.latex.tokens import PARAGRAPH, Token, tokenize

MAX_EXPANSION_DEPTH = 100
MAX_EXPANDED_TOKENS = 1_000_000

_NEW_COMMAND = (r"\newcommand", r"\renewcommand", r"\providecommand", r"\DeclareRobustCommand")
_NOT_CONDITIONALS = (r"\iff", r"\ifthenelse")
_FROZEN = -1

# Given the command, the name of the file and whether it is required: the file's tokens.
Include = Callable[[Token, str, bool], Iterable[Token]]


@dataclass(frozen=True)
class _Macro:
    body: Sequence[Token]
    arguments: int = 0
    default: Sequence[Token] | None = None
    is_primitive: bool = False


class MacroExpander:
    """Yields a paper's tokens. Those from a macro's body take the place where it is used."""

    def __init__(self, tokens: Iterable[Token], include: Include | None = None) -> None:
        # Each token with its depth of expansion; the next one is last.
        self._stack = [(token, 0) for token in reversed(list(tokens))]
        self._include = include
        self._macros: dict[str, _Macro] = {}
        self._budget = MAX_EXPANDED_TOKENS
        self._in_preamble = False
        self._definers: dict[str, Callable[[Token], None]] = {
            **dict.fromkeys(_NEW_COMMAND, self._new_command),
            **dict.fromkeys((r"\def", r"\gdef", r"\edef"), self._def),
            **dict.fromkeys((r"\newenvironment", r"\renewenvironment"), self._new_environment),
            r"\NewDocumentCommand": self._document_command,
            r"\DeclareMathOperator": self._math_operator,
            r"\DeclarePairedDelimiter": self._paired_delimiter,
            r"\let": self._let,
        }

    def __iter__(self) -> Iterator[Token]:
        while self._stack:
            token, depth = self._stack.pop()
            text = token.text
            if text[0] != "\\" or depth == _FROZEN:
                yield token
            elif text in self._macros:
                self._expand(token, self._macros[text], depth)
            elif text in self._definers:
                self._definers[text](token)
            elif text in (r"\begin", r"\end"):
                name = _spelling(self._argument())
                if name == "document":
                    if text == r"\end" and not self._included(token):
                        return
                    self._in_preamble = False
                elif text + name in self._macros:
                    self._expand(token, self._macros[text + name], depth)
                else:
                    yield token
                    yield from (token._replace(text=c, spaced=False) for c in f"{{{name}}}")
            elif text in (r"\input", r"\include", r"\subfile") and self._include:
                included = self._include(token, self._file_name(), not self._in_preamble)
                self._push(token, [(inner, depth + 1) for inner in included], depth)
            elif text == r"\usepackage" and self._include:
                self._use_packages(token, self._include)
            elif text == r"\iffalse":
                self._skip_false_branch()
            else:
                self._in_preamble |= text == r"\documentclass"
                yield token

    def _included(self, token: Token) -> bool:
        return bool(self._stack) and self._stack[0][0].file != token.file

    def _peek(self) -> str:
        return self._stack[-1][0].text if self._stack else ""

    def _accept(self, text: str) -> bool:
        if found := self._peek() == text:
            self._stack.pop()
        return found

    def _until(self, closer: str) -> list[Token]:
        tokens: list[Token] = []
        depth = 0
        while self._stack:
            token = self._stack.pop()[0]
            if depth == 0 and token.text == closer:
                break
            depth += (token.text == "{") - (token.text == "}")
            tokens.append(token)
        else:
            if tokens:
                raise InputError(f"{place_of(tokens[0])}: the closing {closer} is missing")
        return tokens

    def _argument(self) -> list[Token]:
        while self._peek().startswith("%"):
            self._stack.pop()
        if self._accept("{"):
            return self._until("}")
        return [self._stack.pop()[0]] if self._peek() not in ("", "}") else []

    def _optional(self) -> list[Token] | None:
        return self._until("]") if self._accept("[") else None

    def _file_name(self) -> str:
        if self._peek() == "{":
            tokens = self._argument()
        else:
            tokens = self._argument()
            while len(self._peek()) == 1 and not self._stack[-1][0].spaced:
                tokens += [self._stack.pop()[0]]
        return "".join(" " * token.spaced + token.text for token in tokens).strip(' "')

    def _push(self, use: Token, tokens: list[tuple[Token, int]], depth: int) -> None:
        if depth >= MAX_EXPANSION_DEPTH:
            raise LimitError(
                f"{place_of(use)}: {use.text} is nested more than {MAX_EXPANSION_DEPTH} deep; "
                "does it use itself?"
            )
        self._stack.extend(reversed(tokens))

    def _expand(self, use: Token, macro: _Macro, depth: int) -> None:
        if macro.is_primitive:
            self._stack.append((use._replace(text=macro.body[0].text), _FROZEN))
            return
        if macro.arguments and macro.default is None:
            self._accept("*")
        values: list[Sequence[Token]] = []
        if macro.default is not None:
            given = self._optional()
            values.append(_moved(macro.default, use) if given is None else given)
        values += [self._argument() for _ in range(macro.arguments - len(values))]
        tokens: list[Token] = []
        body = iter(_moved(macro.body, use))
        for token in body:
            piece: Sequence[Token] = [token]
            if token.text == "#" and (number := next(body, token)).text in "123456789":
                piece = values[int(number.text) - 1] if int(number.text) <= len(values) else piece
            self._budget -= len(piece) + 1
            if self._budget < 0:
                raise LimitError(
                    f"{place_of(use)}: macros expand to more than {MAX_EXPANDED_TOKENS:,} tokens"
                )
            tokens += piece
        if tokens:
            tokens[0] = tokens[0]._replace(spaced=use.spaced)
        self._push(use, [(token, depth + 1) for token in tokens], depth)

    def _signature(self) -> tuple[int, list[Token] | None]:
        count = _spelling(self._optional() or ())
        return int(count) if count in tuple("123456789") else 0, self._optional()

    def _define(self, name: str, macro: _Macro) -> None:
        # A body that uses LaTeX's internals is about layout, and cannot be followed here.
        if not any("@" in token.text for token in macro.body if token.text[0] != "%"):
            self._macros[name] = macro

    def _new_command(self, command: Token) -> None:
        self._accept("*")
        name = _spelling(self._argument())
        signature = self._signature()
        body = self._argument()
        if command.text != r"\providecommand" or name not in self._macros:
            self._define(name, _Macro(body, *signature))

    def _new_environment(self, command: Token) -> None:
        self._accept("*")
        name = _spelling(self._argument())
        signature = self._signature()
        self._define(rf"\begin{name}", _Macro(self._argument(), *signature))
        self._define(rf"\end{name}", _Macro(self._argument()))

    def _def(self, command: Token) -> None:
        name = _spelling(self._argument())
        pattern = []
        while self._peek() not in ("{", "", PARAGRAPH):
            pattern.append(self._stack.pop()[0])
        body, count = self._argument(), len(pattern) // 2
        if count < 10 and _spelling(pattern) == "".join(f"#{n + 1}" for n in range(count)):
            self._define(name, _Macro(body, count))

    def _document_command(self, command: Token) -> None:
        name, pattern = _spelling(self._argument()), _spelling(self._argument())
        body = self._argument()
        if set(pattern) <= {"m"} and len(pattern) < 10:
            self._define(name, _Macro(body, len(pattern)))

    def _math_operator(self, command: Token) -> None:
        self._accept("*")
        name = _spelling(self._argument())
        self._define(name, _Macro([*tokenize(r"\operatorname{"), *self._argument(), Token("}")]))

    def _paired_delimiter(self, command: Token) -> None:
        name = _spelling(self._argument())
        body = [Token(r"\left"), *self._argument(), *tokenize(r"#1\right"), *self._argument()]
        self._define(name, _Macro(body, 1))

    def _let(self, command: Token) -> None:
        name = _spelling(self._argument())
        self._accept("=")
        if self._stack:
            meaning = self._stack.pop()[0]
            primitive = _Macro([meaning], is_primitive=True)
            self._macros[name] = self._macros.get(meaning.text, primitive)

    def _use_packages(self, command: Token, include: Include) -> None:
        """Take the plain definitions from style files that lie beside the paper."""
        self._optional()
        for name in _spelling(self._argument()).split(","):
            style = MacroExpander(include(command, f"{name}.sty", False))
            while style._stack:
                token = style._stack.pop()[0]
                if token.text in style._definers and token.text != r"\let":
                    style._definers[token.text](token)
            self._macros |= style._macros

    def _skip_false_branch(self) -> None:
        depth = 1
        while self._stack and depth:
            text = self._stack.pop()[0].text
            if text.startswith(r"\if") and text not in _NOT_CONDITIONALS:
                depth += 1
            elif text == r"\fi" or (text == r"\else" and depth == 1):
                depth -= 1


def place_of(token: Token) -> str:
    return f"{token.file}, line {token.line}"


def _spelling(tokens: Iterable[Token]) -> str:
    return "".join(token.text for token in tokens if token.text[0] != "%")


def _moved(tokens: Iterable[Token], use: Token) -> list[Token]:
    return [Token(token.text, use.line, use.file, token.spaced) for token in tokens]
