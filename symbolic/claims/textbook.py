"""The textbook results that a verdict may take on trust. There is no other list."""

from collections.abc import Iterable

from symbolic.errors import InputError

STATIONARY_LAW = "stationary law"
FIRST_STEP = "first-step analysis"
CONSERVATION = "conservation of rates"
DRIFT = "drift criterion"
PASTA = "PASTA"
RENEWAL_REWARD = "renewal-reward theorem"
POISSON_LAW = "Poisson and binomial laws"
ARRIVAL_TIMES = "Poisson arrival times"
SERIES = "termwise summation"

TRUSTED: dict[str, str] = {
    STATIONARY_LAW: (
        "In a Markov chain with one closed class, a probability vector that solves the balance "
        "equations gives the long-run share of time spent in each state."
    ),
    FIRST_STEP: (
        "The expected reward gathered until a set of states is entered is the least nonnegative "
        "solution of the first-step equations."
    ),
    CONSERVATION: (
        "In steady state, a function of the state has a mean drift of zero if the mean size of "
        "its changes per unit time is finite."
    ),
    DRIFT: (
        "If a nonnegative function of the state grows without bound, and outside a finite set "
        "drifts down at a rate of at least f >= 1, then the chain has a stationary law and f has "
        "a finite mean under it."
    ),
    PASTA: "Poisson arrivals see the time averages of the system that they arrive at.",
    RENEWAL_REWARD: (
        "The long-run reward per unit time of a regenerative process is the mean reward of a "
        "cycle divided by the mean length of a cycle."
    ),
    POISSON_LAW: (
        "The Poisson and binomial masses are nonnegative, add up to one, and obey the recurrences "
        "between neighbouring counts that their formulas give."
    ),
    ARRIVAL_TIMES: (
        "Given their number, the Poisson arrivals in an interval cut it into gaps of equal mean."
    ),
    SERIES: (
        "A series of Poisson masses or of geometric terms, with weights of polynomial growth, "
        "converges absolutely, so such series may be added and compared term by term."
    ),
}


def trusted(names: Iterable[str]) -> tuple[str, ...]:
    """The names without repeats, once each is known to be on the list."""
    unique = tuple(dict.fromkeys([names] if isinstance(names, str) else names))
    for name in unique:
        if name not in TRUSTED:
            raise InputError(f"rests_on: {name!r} is not one of: {', '.join(TRUSTED)}")
    return unique
