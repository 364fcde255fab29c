"""The claims of a model file, with the derived formulas put in place of its measures."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.claims.textbook import FIRST_STEP, STATIONARY_LAW
from symbolic.claims.verdict import Verdict
from symbolic.errors import InputError, LimitError, NoClosedFormError
from symbolic.expressions.operators import ChainOperator, Until
from symbolic.model.declaration import Claim, Declaration
from symbolic.prover.api import TIME_LIMIT, needed_hypotheses, prove
from symbolic.runtime.deadline import run_within

NO_CLOSED_FORM = "no closed form: "


def check_claim(
    declaration: Declaration, claim: Claim, *, time_limit: float | None = TIME_LIMIT
) -> Verdict:
    """The verdict under the model's assumptions and the claim's own.

    The time limit applies once to deriving the formulas that the claim mentions, and once to the
    proof.
    """
    try:
        resolve = partial(_resolved, declaration, claim)
        statement, own, guards, domain = run_within(time_limit, "deriving its formulas", resolve)
    except LimitError as error:
        return Verdict("unknown", reason=str(error))
    except NoClosedFormError as error:
        return Verdict("unknown", reason=f"{NO_CLOSED_FORM}{error}")
    with placed(declaration, claim):
        return prove(
            statement,
            [*declaration.assume, *own, *domain],
            guards=guards,
            time_limit=time_limit,
            rests_on=trusted_by(declaration, claim.statement, *claim.assume),
        )


def claim_hypotheses(
    declaration: Declaration, claim: Claim, *, time_limit: float | None = TIME_LIMIT
) -> dict[Boolean, Verdict]:
    """For each hypothesis as written, the verdict without it.

    The assumptions of a chain are not among them, since its formulas hold only under those.
    """
    statement, own, guards, domain = _resolved(declaration, claim)
    shared = [] if declaration.phases else list(declaration.assume)
    written = dict(zip([*shared, *own], [*shared, *claim.assume], strict=True))
    with placed(declaration, claim):
        verdicts = needed_hypotheses(
            statement,
            list(written),
            keep=[*(c for c in declaration.assume if c not in shared), *domain],
            guards=guards,
            time_limit=time_limit,
        )
    return {written[hypothesis]: verdict for hypothesis, verdict in verdicts.items()}


def trusted_by(declaration: Declaration, *parts: sp.Basic) -> tuple[str, ...]:
    """The textbook results that give the measures in these expressions their meaning."""
    expanded = sp.Tuple(*parts)
    for name, symbol in reversed(declaration.measure_symbols.items()):
        if expanded.has(symbol):
            expanded += (declaration.measures[name],)
    kinds = {isinstance(operator, Until) for operator in expanded.atoms(ChainOperator)}
    return tuple(FIRST_STEP if is_passage else STATIONARY_LAW for is_passage in sorted(kinds))


@contextmanager
def placed(declaration: Declaration, claim: Claim) -> Iterator[None]:
    """Name the claim in any complaint about it."""
    try:
        yield
    except InputError as error:
        place = claim.place or f"claim {claim.id}"
        place = place if place.startswith(declaration.source) else f"{declaration.source}: {place}"
        raise type(error)(f"{place}: {error}") from None


def _resolved(
    declaration: Declaration, claim: Claim
) -> tuple[Boolean, Sequence[Boolean], Sequence[Boolean], Sequence[Boolean]]:
    # Claims about plain expressions should not pay for loading the solver.
    from symbolic.chain import solve

    solution = solve(declaration)
    parts = (claim.statement, *claim.assume)
    domain = [part for c in parts for part in sp.And.make_args(solution.domain_of(c))]
    return (
        solution.resolve(claim.statement),
        [solution.resolve(condition) for condition in claim.assume],
        [solution.resolve(guard) for guard in claim.guards],
        [part for part in sp.ordered(set(domain)) if part is not sp.true],
    )
