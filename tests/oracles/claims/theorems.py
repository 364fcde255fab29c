"""True statements, and some that are famously not quite true, for the generator to spoil.

Each line has a claim and then its assumptions. U and V stand for any expression, C for any
condition, and N for any whole number.
"""

from tests.oracles.claims.trees import Example, read

_PLAIN = """
U/U == 1
U - U == 0
0*U == 0
U^0 == 1
(U + V)^2 == U^2 + 2*U*V + V^2
(U^2 - 1)/(U - 1) == U + 1
U^2 + V^2 >= 2*U*V
sqrt(U^2) == abs(U)
sqrt(U)^2 >= 0
sqrt(U*V) == sqrt(abs(U))*sqrt(abs(V))
(U^2)^(3/2) == abs(U)^3
(U^3)^(1/3) == U
(U^y)^2 == U^(2*y)
U^x*U^y == U^(x + y)
(x*y)^N == x^N*y^N
U^(2*N) >= 0
x^y >= 0; x >= 0
abs(U^y) == abs(U)^y
(-1)^N*(-1)^N == 1
a^N >= 1 + N*(a - 1)
log(U^2) == 2*log(abs(U))
log(U*V) == log(U) + log(V)
exp(log(U)) > 0
exp(U) >= 1 + U
log(U) <= U - 1
abs(U + V) <= abs(U) + abs(V)
min(U, V) + max(U, V) == U + V
floor(U) <= U and U < floor(U) + 1
ceil(U) == -floor(-U)
floor(N/2) + ceil(N/2) == N
floor(U + N) == floor(U) + N
factorial(U + 1) == (U + 1)*factorial(U)
factorial(N) >= 1
factorial(n) >= 2^(n - 1)
binomial(n, m) == binomial(n, n - m); n >= 0
binomial(U, N) + binomial(U, N + 1) == binomial(U + 1, N + 1)
binomial(n, m) >= 0; n >= 0
binomial(U, U) == 1; U >= 0
binomial(n, m)*factorial(m)*factorial(n - m) == factorial(n)
poisson_cdf(N, U) + poisson_tail(N, U) == 1
poisson_cdf(N, q) - poisson_cdf(N - 1, q) == poisson_pmf(N, q)
N*poisson_pmf(N, q) == q*poisson_pmf(N - 1, q)
poisson_pmf(n, q) > 0; n >= 0; q > 0
poisson_tail(n, q) < 1; n >= 0
piecewise(U, U >= 0, -U) == abs(U)
piecewise(U/U, U != 0, 1) == 1
piecewise(1, C, 0) + piecewise(0, C, 1) == 1
sum(1, i, 1, N) == max(N, 0)
sum(i, i, 1, n) == n*(n + 1)/2; n >= -1
sum(i, i, x, x) == x
sum(1, i, 0, x) == x + 1; x >= -1
sum(U^i, i, 0, n)*(1 - U) == 1 - U^(n + 1); n >= -1
sum(x^i, i, m, n) == (x^m - x^(n + 1))/(1 - x); n >= m - 1
sum(1/(i*(i + 1)), i, 1, n) == n/(n + 1); n >= 0
sum(1/(i - x), i, 0, n) == -sum(1/(x - i), i, 0, n)
sum(i/i, i, m, n) == n - m + 1; n >= m
sum(min(i, m), i, 0, n) <= m*(n + 1); n >= -1
sum(binomial(n, i)*x^i, i, 0, n) == (1 + x)^n; n >= 0
sum(sum(1, j, 0, i), i, 0, n) == (n + 1)*(n + 2)/2; n >= -2
sum(sum(x^j, j, i, n), i, 0, n) == sum((i + 1)*x^i, i, 0, n)
sum(sum(n, n, 1, n), n, 1, m) >= 0
sum(U^i, i, 0, inf) == 1/(1 - U)
sum((1 - a)*a^i, i, 0, inf) == 1; a < 1
sum(y*x^i, i, 0, inf)*(1 - x) == y
sum(i*x^i, i, 0, inf) == x/(1 - x)^2
sum(U^i/factorial(i), i, 0, inf) == exp(U)
sum(q/(i*(i + 1)), i, 1, inf) == q
sum(x^i - y^i, i, 0, inf) == 1/(1 - x) - 1/(1 - y)
sum(poisson_pmf(i, q), i, n + 1, inf) == poisson_tail(n, q)
sum(i*poisson_pmf(i, q), i, 0, inf) == q
sum(piecewise(1, i <= n, 0), i, 0, inf) == n + 1; n >= -1
iff(defined(sum(x^i, i, 0, inf)), abs(x) < 1)
not defined(sum(1/i^x, i, 1, inf)); x <= 1
prod(U, i, 1, n) == U^n; n >= 0
prod(i, i, 1, n) == factorial(n)
prod((i + 1)/i, i, m, n) == (n + 1)/m; m <= n
prod(i - x, i, 0, n) != 0; x < 0
diff(U*V, x) == diff(U, x)*V + U*diff(V, x)
diff(x^n, x) == n*x^(n - 1)
diff(x^n, x) != 0; n >= 1; x != 0
diff(abs(x), x)^2 == 1
diff(x*abs(x), x) == 2*abs(x)
diff(max(x, 0)^2, x, 2) >= 0
diff(floor(x), x) == 0
diff(max(q, 0), q) == 1
diff(piecewise(1, x == 1, x), x) == 1
diff(poisson_tail(n, q), q) == poisson_pmf(n, q)
at(diff(U, x), x, y) == at(diff(U + 1, x), x, y)
at(U + x, x, V) == at(U, x, V) + V
limit((x^2 - y^2)/(x - y), x, y) == 2*y
limit(y*x/(y*x + x^2), x, 0) == 1; y != 0
limit(abs(a)/a, a, y)^2 == 1
limit(x^n, n, inf) == 0; x < 1
limit((y*x + 1)/(q*x + 1), x, inf) == y/q
limit(floor(x), x, y) == floor(y)
limit((1 - x^n)/(1 - x), x, 1) == n
limit(U, x, y) == at(U, x, y)
C or not C
implies(C and U > 0, U >= 0)
iff(U*V == 0, U == 0 or V == 0)
x > 0 and x/x == 1; x > 0
x == 0 or 1/x^2 > 0
iff(defined(U + V), defined(U) and defined(V))
iff(defined(sqrt(U)), defined(U) and U >= 0)
implies(defined(sum(0*log(i + x), i, 0, n)), defined(sum(0*log(i + y), i, 0, n))); y >= x
forall(y, y^2 + x > 0); x > 0
forall(x, U^2 >= 0)
exists(x, sqrt(x) < y); y > 0
exists(a, a < y); y > 0
not exists(n, n > x and n < x + 1); x == floor(x)
exists(m, abs(m) <= 3 and 2*m == n); abs(n) <= 6; floor(n/2) == n/2
iff(forall(m, implies(abs(m) <= 3, m < x)), x > 3)
increasing(a/(1 - a), a); a < 1
increasing(a/(1 - a), a); a != 1
increasing(x^3 - 3*x, x); x >= 1
increasing(x^3 - 3*x, x); x^2 >= 1
decreasing(1/x, x); x > 0
increasing(floor(x), x)
increasing(x - floor(x), x); x >= 0; x < 1
convex(sqrt(x^2 - 2*x + 1), x)
concave(min(x, y), x)
concave(sqrt(q), q)
convex(piecewise(1, q == 0, q), q)
increasing(piecewise(0, x == 1, x), x); x >= 1
increasing((x^2 - 1)/(x - 1), x)
increasing(y*sqrt(x), x); y >= 0
not increasing(y*sqrt(x), x); y < 0
implies(x >= 0, increasing(x^2, x))
x < 0 or increasing(x^2, x)
implies(x >= 0 and increasing(y*x, x), increasing(y*x^2, x))
increasing(x*y, x) or decreasing(x*y, x)
decreasing(a^n, n); a <= 1
convex(1/n, n); n >= 1
decreasing(1/(2*n - 1), n); n >= 1
increasing(n^2, n); n >= 0; n != 2
increasing(poisson_cdf(n, q), n)
convex(sum(i, i, 0, n), n)
"""

_SUM = {"f": "n: piecewise(0, n <= 0, f(n - 1) + n)"}
_POWER = {"f": "n: piecewise(1, n == 0, x*f(n - 1))"}
_FIBONACCI = {"f": "n: piecewise(n, n <= 1, f(n - 1) + f(n - 2))"}
_ERLANG = {"f": "n: piecewise(1, n == 0, a*f(n - 1)/(n + a*f(n - 1)))"}
_INDUCTION, _TERMWISE = {"induction": "n"}, {"termwise": "k"}
_SHIFTED = {"termwise": "k", "shift": {"j": "1"}}

# The claim, its functions, its hints and a lemma, whose id is "first".
_WITH_HINTS = [
    ("f(n) == n*(n + 1)/2; n >= 0", _SUM, _INDUCTION),
    ("f(n) >= n", _SUM, {}),
    ("f(n) == x^n; n >= 0", _POWER, _INDUCTION),
    ("f(n) >= 0; n >= 0", _FIBONACCI, _INDUCTION),
    ("f(n) <= 2^n; n >= 0", _FIBONACCI, _INDUCTION),
    ("f(n) > 0 and f(n) <= 1; n >= 0", _ERLANG, _INDUCTION),
    ("f(n + 1) > 0; n >= -1", _ERLANG, {"by": ["first(n = n + 1)"]}, "f(n) > 0; n >= 0"),
    ("2^n >= n + 1; n >= 0", {}, _INDUCTION),
    ("2^n >= n^2; n >= 4", {}, _INDUCTION),
    ("2^n <= 1; n <= 0", {}, _INDUCTION),
    ("sum(i^2, i, m, n) >= 0; n >= m", {}, _INDUCTION),
    ("n >= x; n > x - 1/2; 2*x == floor(2*x)", {}, _INDUCTION),
    ("f(x, y) == -g(x, y)", {"f": "x, y: x - y", "g": "y, x: x - y"}, {}),
    ("f(1, 2) == -g(1, 2)", {"f": "x, y: x - y", "g": "y, x: x - y"}, {}),
    ("f(U) == abs(U)", {"f": "a: sqrt(a^2)"}, {}),
    ("iff(defined(f(U)), defined(U) and U != 0)", {"f": "a: a/a"}, {}),
    ("f(x) <= x", {"f": "n: floor(n)"}, {"unfold": ["f"]}),
    ("f(U) > 0; U > 0", {"f": "a: a"}, {"by": ["first(a = x)"], "unfold": []}, "f(a) > 0"),
    ("floor(x) == x; x == floor(x)", {}, {"by": ["first(n = x)"]}, "floor(n) == n"),
    ("x != 0; x > 0", {}, {"by": ["first(y = 1/x)"]}, "y*x == 0; x == 0"),
    ("x > 0; x > 0", {}, {"by": ["first(y = x)"]}, "y/y == 1"),
    ("x > 0; x > 0", {}, {"by": ["first(y = x)"]}, "exp(log(y)) > 0"),
    ("x >= 0; x >= 0", {}, {"by": ["first(q = x)"]}, "q >= 0"),
    ("n >= 0; n >= 0", _POWER, {"by": ["first"]}, "f(n) - f(n) == 0"),
    ("q > 0; q != 0", {}, {"by": ["first(q = 0)"]}, "defined(diff(abs(q), q))"),
    ("f(x) <= f(2); x >= 0; x <= 2", {"f": "x: x^2"}, {"by": ["first"]}, "increasing(f(q), q)"),
    ("sum(i*x^i, i, 0, n) == sum(j*x^j, j, 1, n)", {}, _TERMWISE),
    ("sum(1/i^2, i, 1, n) <= sum(1/j, j, 1, n)", {}, _TERMWISE),
    ("x*sum(x^i, i, 0, n) == sum(x^j, j, 1, n + 1)", {}, _SHIFTED),
    ("x*sum(x^i, i, 0, inf) == sum(x^j, j, 1, inf)", {}, _SHIFTED),
    ("sum(q, i, 0, inf) == sum(q, j, 1, inf)", {}, _SHIFTED),
    ("sum(f(i), i, 0, n) == f(0) + sum(f(j), j, 1, n); n >= 0", {"f": "k: 1/(k^2 + a)"}, _TERMWISE),
    ("sum(i, i, x, x) == x", {}, _TERMWISE),
    ("sum(f(i), i, 0, n) >= 0", {"f": "k: k^2"}, _TERMWISE | {"by": ["first"]}, "f(k) >= 0"),
]


def example(line, define=None, hints=None, *lemmas):
    """From ``"claim; assumption; ..."``, with each function as ``"parameters: body"``."""
    functions = {}
    for name, text in (define or {}).items():
        parameters, body = text.split(":")
        functions[name] = (tuple(parameters.split(", ")), read(body))
    claim, *assume = map(read, line.split(";"))
    own = (
        {"induction": "n"} if any(text.startswith("n:") for text in (define or {}).values()) else {}
    )
    cited = tuple(example(lemma, define, own) for lemma in lemmas)
    return Example(claim, tuple(assume), functions, hints or {}, cited)


PLAIN = [example(line) for line in _PLAIN.strip().splitlines()]
WITH_HINTS = [example(*entry) for entry in _WITH_HINTS]
