"""``qlemma eval``."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated

import typer

from qlemma.cli import options
from qlemma.cli.console import show, show_json, tell
from symbolic.errors import InputError
from symbolic.limits import MAX_SOLVING_SECONDS

if TYPE_CHECKING:
    from qlemma.cli.batch import Batch
    from qlemma.evaluation import Evaluation
    from qlemma.tables.cases import Answers


def command(
    model: options.ModelName,
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="MEASURE | name=value",
            help="A value is an integer, a decimal, p/q, or a range such as 1..40 or 0.1..2:0.1.",
        ),
    ] = None,
    exact: Annotated[bool, typer.Option("--exact", help="Also give the exact value.")] = False,
    digits: Annotated[
        int | None, typer.Option(metavar="D", help="Also give this many correct digits.")
    ] = None,
    numerical: Annotated[
        bool, typer.Option("--numerical", help="Solve the chain at the values; use no formula.")
    ] = False,
    as_json: options.Json = False,
    table: options.Input = None,
    output: options.Output = None,
    plot: options.Plot = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    decimal: options.DecimalMark = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    time_limit: options.TimeLimit = MAX_SOLVING_SECONDS,
) -> None:
    """Evaluate measures at given values, on a grid, or for each row of a table.

    With no measure named, give all those that the values allow.
    """
    options.use_one_thread()
    from qlemma.cli.batch import Batch, TableOptions, check_plot
    from qlemma.evaluation import Evaluation
    from qlemma.model import load
    from qlemma.result import Result
    from qlemma.tables.cases import Vocabulary

    loaded = load(model)
    result = Result(loaded.solvable, time_limit)
    measures = list(dict.fromkeys(word for word in words or () if "=" not in word))
    vocabulary = Vocabulary([*result.symbols, *result.definitions], result.measures)
    for word in measures:
        if word in vocabulary.inputs:
            raise InputError(f"{word} is not a measure; to give its value, write {word}=value")
    batch = Batch(
        [word for word in words or () if "=" in word],
        vocabulary,
        TableOptions(table, output, as_json, sheet, encoding, decimal, jobs, scheduler),
    )
    check_plot(plot)
    swept = _swept(batch) if plot else []
    with batch.explaining_missing_values():
        job = Evaluation(
            result,
            measures,
            batch.names,
            exact=exact,
            digits=digits,
            time_limit=time_limit,
            numerical=numerical,
            rows=batch.table.size,
        )
    if not batch.is_table:
        _one_case(job, batch.shared, bool(measures), as_json)
        return
    job.check(batch.shared)
    answers = batch.run(job)
    _tell_skipped(job)
    if job.numerical and not numerical:
        tell(f"note: {', '.join(job.numerical)}: no closed form; each row was solved numerically.")
    if plot:
        _draw(plot, batch, swept, answers, job, loaded.name, result.markup)
    batch.finish(answers)


def _one_case(job: "Evaluation", case: Mapping[str, str], named: bool, as_json: bool) -> None:
    from qlemma.evaluation import Number

    found = job.at(case)
    numbers = {name: number for name, number in found.items() if isinstance(number, Number)}
    failures = [error for error in found.values() if not isinstance(error, Number)]
    for error in failures:
        # If another measure has a value, the values are valid, and this one is not defined there.
        if named or not numbers or type(error) is not InputError:
            raise error
    if as_json:
        show_json({name: number.to_json() for name, number in numbers.items()})
    else:
        for name, number in numbers.items():
            parts = (name, number.exact, number.digits or repr(number.value))
            show(" = ".join(filter(None, parts)))
    for name, number in numbers.items():
        if number.method:
            tell(f"note: {name} was {number.method}.")
    for error in failures:
        tell(f"note: left out {error}.")
    _tell_skipped(job)


def _tell_skipped(job: "Evaluation") -> None:
    if job.skipped:
        lacking = dict.fromkeys(name for names in job.skipped.values() for name in names)
        tell(f"note: for {', '.join(job.skipped)}, also give {', '.join(lacking)}.")


def _swept(batch: "Batch") -> list[str]:
    """The values that vary. The one with the most steps comes first, and is the plot's x."""
    counts = {name: len(set(column)) for name, column in batch.table.values.items()}
    varying = sorted((name for name in counts if counts[name] > 1), key=lambda n: -counts[n])
    if not varying:
        raise InputError("--plot needs a value that varies, such as N=1..40 or a column of --input")
    return varying


def _draw(
    path: str,
    batch: "Batch",
    swept: list[str],
    answers: "Answers",
    job: "Evaluation",
    title: str,
    latex: Mapping[str, str],
) -> None:
    from qlemma.figures import plot_sweep
    from symbolic.expressions.exact_numbers import read_number

    rows = [
        row
        for row in range(answers.size)
        if row not in answers.errors and all(batch.table.values[name][row] for name in swept)
    ]
    if not rows:
        return

    def doubles(name: str) -> list[float]:
        numbers = (read_number(batch.table.values[name][row], name) for row in rows)
        return [float(number) if abs(number) < 10**308 else math.nan for number in numbers]

    curves = {name: [answers.columns[name][row] for row in rows] for name in job.functions}
    by = {name: doubles(name) for name in swept[1:]}
    plot_sweep(path, swept[0], doubles(swept[0]), curves, title=title, latex=latex, by=by)
