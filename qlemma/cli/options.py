"""The arguments and options that several commands share."""

import os
import sys
from typing import Annotated

import typer

ModelName = Annotated[
    str, typer.Argument(metavar="MODEL", help="A model file, or a name from `qlemma models`.")
]
Json = Annotated[bool, typer.Option("--json", help="Write one JSON object.")]
TimeLimit = Annotated[
    float, typer.Option(metavar="SECONDS", help="Processor time for solving, and for each case.")
]
Input = Annotated[
    str | None,
    typer.Option(
        "--input", metavar="TABLE", help="CSV, TSV or xlsx: a case a row, a parameter a column."
    ),
]
Output = Annotated[
    str | None,
    typer.Option("--output", "-o", metavar="FILE", help="Write CSV here (or .tsv, .xlsx, .json)."),
]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of an xlsx input.")]
Encoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="The input's encoding, such as cp1251.")
]
DecimalMark = Annotated[
    str | None, typer.Option("--decimal", metavar="MARK", help="The input's decimal mark: . or ,")
]
Jobs = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Processes for slow rows [default: all cores]."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run the rows on this Dask cluster.")
]
Plot = Annotated[
    str | None, typer.Option(metavar="FILE", help="Also draw the result: .png, .pdf or .svg.")
]


def use_one_thread() -> None:
    """Rows are shared among processes, and the last digits of BLAS can depend on its threads."""
    if "numpy" not in sys.modules:
        for library in ("OMP", "OPENBLAS", "MKL"):
            os.environ.setdefault(f"{library}_NUM_THREADS", "1")
