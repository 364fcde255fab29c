"""A model, from a file, from the catalogue or from Python."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sympy.logic.boolalg import Boolean

from derivations import catalogue
from derivations.solvable import DeclaredChain, Solvable
from qlemma.result import Result
from symbolic.errors import InputError
from symbolic.language import suggestion
from symbolic.limits import MAX_SOLVING_SECONDS
from symbolic.model import Declaration, declare, read_declaration

if TYPE_CHECKING:
    from qlemma.figures import Diagram
    from symbolic.claims.verdict import Verdict
    from symbolic.paper import PaperReport


class Model:
    """A model in Python takes the keys of a model file, and is checked in the same way.

    >>> queue = Model(
    ...     level="k",
    ...     parameters={"a": "positive", "mu": "positive"},
    ...     assume=["a < mu"],
    ...     phases={"queue": "0 .. inf"},
    ...     transitions=[
    ...         {"from": "queue", "step": 1, "rate": "a"},
    ...         {"from": "queue", "step": -1, "rate": "mu", "when": "k > 0"},
    ...     ],
    ...     measures={"L": "E[k]"},
    ... )
    >>> queue.derive().function("L")(a=1, mu=3)
    0.5
    """

    solvable: Solvable

    def __init__(
        self, data: Mapping[str, Any] | Declaration | Solvable | None = None, /, **keys: Any
    ) -> None:
        if isinstance(data, Mapping | None):
            data = declare({**(data or {}), **keys}, built_in=catalogue.built_in)
        if not isinstance(data, Declaration | Solvable):
            raise InputError("Model takes the keys of a model file; to read a file, use load")
        self.solvable = DeclaredChain(data) if isinstance(data, Declaration) else data

    @property
    def declaration(self) -> Declaration:
        """The model as it was declared, in SymPy."""
        return self.solvable.chain()

    @property
    def name(self) -> str:
        return self.solvable.declaration.name

    def derive(self, *, time_limit: float | None = MAX_SOLVING_SECONDS) -> Result:
        """Solve the chain, and find a formula for each measure that has one."""
        result = Result(self.solvable, time_limit)
        _ = result.derivation
        return result

    def check(
        self, *ids: str, time_limit: float | None = MAX_SOLVING_SECONDS
    ) -> dict[str, "Verdict"]:
        """The verdict on each claim, by id: on all, or on those under these ids."""
        from qlemma.checking import model_tasks, thesis_tasks, verdicts

        if essay := self.solvable.essay:
            return verdicts(thesis_tasks(ids or [essay]), time_limit)
        return verdicts(model_tasks(self.declaration, ids), time_limit)

    def check_paper(
        self,
        path: str | os.PathLike[str],
        *,
        lines: str | tuple[int, int] | None = None,
        assume: Iterable[str | Boolean] = (),
        time_limit: float | None = MAX_SOLVING_SECONDS,
    ) -> "PaperReport":
        """Prove or refute each formula of a TeX or Markdown file whose left side is a measure."""
        from symbolic.paper import check_paper

        standard = self.solvable.as_stated()
        assume = [assume] if isinstance(assume, str | Boolean) else assume
        return check_paper(path, standard, lines=lines, assume=assume, time_limit=time_limit)

    def diagram(self, /, **values: Any) -> "Diagram":
        """The state-transition diagram. Parameters without a value stay symbolic."""
        from qlemma.figures import diagram

        return diagram(self.declaration, **values)

    def __repr__(self) -> str:
        return f"<qlemma model {self.name or self.declaration.source!r}>"

    def _repr_markdown_(self) -> str:
        from qlemma.display import model_markdown, result_markdown

        stated = self.solvable.as_stated()
        return (
            model_markdown(stated) if isinstance(stated, Declaration) else result_markdown(stated)
        )


def load(source: "str | os.PathLike[str] | Mapping[str, Any] | Model") -> Model:
    """A built-in model by its name, or the model in a file. Write ``./mm1`` for a file so named."""
    if isinstance(source, Model):
        return source
    if isinstance(source, Mapping):
        return Model(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a model is a name or a path, not {type(source).__name__}")
    if isinstance(source, str) and source in catalogue.all_names():
        return Model(catalogue.solvable(source))
    path = Path(source)
    if not os.path.exists(path) and len(path.parts) < 2:
        nearby = [file.name for file in Path().glob("*.toml")]
        hint = suggestion(path.name, [*catalogue.all_names(), *nearby])
        hint = hint or "; `qlemma models` lists the built-in ones"
        raise InputError(f"{source}: there is no such file or built-in model{hint}")
    return Model(read_declaration(source, catalogue.built_in))


def models() -> dict[str, str]:
    """The title of each built-in model, by name."""
    return {name: catalogue.title(name) for name in catalogue.all_names()}
