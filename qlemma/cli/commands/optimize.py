"""``qlemma optimize``."""

from typing import Annotated

import typer

from qlemma.cli import options
from qlemma.cli.console import show, show_json
from symbolic.errors import InputError, MissingValueError
from symbolic.limits import MAX_SOLVING_SECONDS


def command(
    model: options.ModelName,
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="name=value", help="A range gives one optimum for each value."),
    ] = None,
    minimize: Annotated[
        str | None, typer.Option(metavar="MEASURE", help="Search for its least value.")
    ] = None,
    maximize: Annotated[
        str | None, typer.Option(metavar="MEASURE", help="Search for its greatest value.")
    ] = None,
    over: Annotated[
        list[str] | None,
        typer.Option(metavar="N=1..50", help="Whole numbers to search. May be repeated."),
    ] = None,
    method: Annotated[
        str | None, typer.Option(metavar="M", help="The algorithm for inventory [default: exact].")
    ] = None,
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
    """Find the best threshold or policy.

    \b
    Any model:                 --minimize MEASURE --over N=1..50, and its parameters
    observable, unobservable:  Lambda= rho= nu= K= c= h= ell=   (mu for rho; R and theta for nu)
    information:               the same, to compare the two queues
    inventory:                 lambda= L= gamma= K= p= h= b= ell=
    """
    options.use_one_thread()
    from qlemma.cli.batch import Batch, TableOptions, check_plot, pairs
    from qlemma.optimization import optimizer, summary
    from qlemma.tables.writing import cell_text

    ranges = dict(pairs(over or ()))
    if len(ranges) < len(over or ()):
        raise InputError("--over names the same parameter twice")
    job = optimizer(model, minimize, maximize, ranges, method, time_limit)
    batch = Batch(
        words or [],
        job.vocabulary,
        TableOptions(table, output, as_json, sheet, encoding, decimal, jobs, scheduler),
    )
    check_plot(plot)
    if plot and batch.table.size > 1:
        raise InputError("--plot draws one optimum; give one value for each parameter")
    with batch.explaining_missing_values():
        if missing := job.missing(batch.names):
            raise MissingValueError.of(missing)
    if batch.is_table:
        batch.finish(batch.run(job))
        result = job.solve(batch.cases.row(0)) if plot else None
    else:
        result = job.solve(batch.shared)
        if as_json:
            show_json(result.to_json())
        else:
            fields = summary(result)
            notes = fields.pop("notes", [])
            texts = {k: str(v).lower() if isinstance(v, bool) else v for k, v in fields.items()}
            lines = [f"{key} = {cell_text(v)}" for key, v in texts.items() if v is not None]
            show("\n".join([*lines, *notes]))
    if plot:
        from qlemma.figures import plot_optimum

        plot_optimum(result, plot, latex=job.latex)
