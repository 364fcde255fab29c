"""``qlemma check``: the claims of the thesis, of a model file, or of a paper."""

from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qlemma.cli.console import progress
from qlemma.cli.options import Json
from symbolic.errors import InputError

if TYPE_CHECKING:
    from qlemma.cli.verdicts import Display


def command(
    targets: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[ID...] | MODEL [ID...] | PAPER",
            help="Ids of the thesis's claims (default: all), a model and ids of its claims, "
            "or a .tex or .md file.",
            show_default=False,
        ),
    ] = None,
    explain: Annotated[bool, typer.Option("--explain", help="Show every step.")] = False,
    hypotheses: Annotated[
        bool, typer.Option("--hypotheses", help="Say which hypotheses each proved claim needs.")
    ] = False,
    latex: Annotated[
        Path | None,
        typer.Option("--latex", "-o", metavar="FILE", help="Write the steps as a LaTeX document."),
    ] = None,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="The longest that one claim may take.")
    ] = 60.0,
    as_json: Json = False,
    model: Annotated[
        str | None,
        typer.Option("--model", metavar="MODEL", help="The model that a paper is about."),
    ] = None,
    lines: Annotated[
        str | None,
        typer.Option(metavar="10-40,55", help="Only these lines of a paper."),
    ] = None,
    assume: Annotated[
        list[str] | None,
        typer.Option(metavar="CONDITION", help="Assume this throughout a paper."),
    ] = None,
) -> None:
    """Prove or refute claims.

    Exit status: 0 all is proved (on the thesis: all is as recorded), 1 a claim is refuted,
    2 bad input, 3 nothing is refuted but something is not proved.
    """
    from qlemma.cli.verdicts import Display
    from symbolic.runtime.deadline import checked_time_limit
    from symbolic.runtime.machine import collect_rarely
    from symbolic.runtime.pool import warm_up

    collect_rarely()
    seconds, names = checked_time_limit(time_limit), targets or []
    if seconds is not None:
        warm_up("symbolic.prover.judge", every=len(names) != 1 or _is_paper(names[0]))
    _refuse_overwriting(latex, [*names, model or ""])
    display = Display(as_json=as_json, explain=explain, latex=latex)
    if model is not None or any(map(_is_paper, names)):
        if hypotheses:
            raise InputError("--hypotheses is for claims with ids, not for a paper")
        status = _check_paper(names, model, lines, assume or [], seconds, display)
    elif lines is not None or assume:
        option = "--lines" if lines is not None else "--assume"
        raise InputError(f"{option} is for a paper: qlemma check PAPER --model MODEL {option} ...")
    else:
        status = _check_claims(names, seconds, hypotheses, display)
    raise typer.Exit(status)


def _is_paper(name: str) -> bool:
    suffix = Path(name).suffix.lower()
    if suffix in ("", ".toml") or not (Path(name).exists() or suffix in (".tex", ".md")):
        return False
    from symbolic.paper import PAPER_SUFFIXES

    return suffix in PAPER_SUFFIXES


def _is_model(name: str) -> bool:
    from derivations import catalogue

    is_path = name.lower().endswith(".toml") or Path(name).name != name
    return is_path or name in catalogue.names() or Path(name).is_file()


def _refuse_overwriting(output: Path | None, inputs: list[str]) -> None:
    if output is not None and any(
        name and Path(name).resolve() == output.resolve() for name in inputs
    ):
        raise InputError(f"--latex {output}: that would overwrite the file being checked")


def _check_claims(
    names: list[str], seconds: float | None, hypotheses: bool, display: "Display"
) -> int:
    from qlemma import checking
    from qlemma.model import load

    sources = list(dict.fromkeys(filter(_is_model, names)))
    ids = [name for name in names if name not in sources]
    if len(sources) > 1 and ids:
        raise InputError(f"{ids[0]}: ids can follow one model, not {len(sources)}")
    tasks = [] if sources else list(checking.thesis_tasks(ids))
    for source in sources:
        declaration = load(source).declaration
        display.names |= declaration.latex
        tasks += checking.model_tasks(declaration, ids, f"{source}:" * (len(sources) > 1))
    title = ", ".join(Path(source).name for source in sources) or "the thesis"
    results, errors = [], []
    display.expect(task.id for task in tasks)
    with progress("Checking", len(tasks)) as advance:
        for outcome in checking.run_all(tasks, seconds, hypotheses=hypotheses):
            if isinstance(outcome, InputError):
                errors.append(outcome)
            else:
                results.append(outcome)
                display.claim(outcome)
            advance()
    if errors:
        raise InputError("\n".join(dict.fromkeys(map(str, errors))))
    display.finish_claims(f"Claims of {title}", results)
    return checking.exit_status(results)


def _check_paper(
    names: list[str],
    model: str | None,
    lines: str | None,
    assume: list[str],
    seconds: float | None,
    display: "Display",
) -> int:
    from qlemma.model import load
    from symbolic.paper import check_paper

    if len(names) != 1:
        raise InputError("name one paper: qlemma check PAPER --model MODEL")
    if model is None:
        raise InputError(f"{names[0]}: say which model the paper is about, with --model MODEL")
    standard = load(model).solvable.as_stated()
    display.names |= standard.latex
    with ExitStack() as stack:
        # The number of formulas is known only once the paper has been read.
        bar = cache(lambda total: stack.enter_context(progress("Checking", total)))
        report = check_paper(
            names[0],
            standard,
            lines=lines,
            assume=assume,
            time_limit=seconds,
            progress=lambda done, total: bar(total)(),
        )
    display.finish_paper(f"Formulas of {Path(names[0]).name}", report)
    return report.exit_status
