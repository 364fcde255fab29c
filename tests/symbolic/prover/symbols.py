"""Symbols and textbook formulas that the prover's tests share."""

import sympy as sp

x, y, z = sp.symbols("x y z", real=True)
a, b, t, lam, mu, nu, rho = sp.symbols("a b t lambda mu nu rho", positive=True)
q = sp.Symbol("q", nonnegative=True)
c, j, k, m, n = sp.symbols("c j k m n", integer=True)
f, g = sp.Function("f"), sp.Function("g")
load = lam / mu

# The M/M/1 queue with room for n: the chance that it is full, and its mean length.
FULL = sp.Piecewise(
    (1 / (n + 1), sp.Eq(lam, mu)), ((1 - load) * load**n / (1 - load ** (n + 1)), True)
)
LENGTH = sp.Piecewise(
    (n / 2, sp.Eq(lam, mu)),
    (load / (1 - load) - (n + 1) * load ** (n + 1) / (1 - load ** (n + 1)), True),
)


def erlang_b(servers):
    return a**servers / sp.factorial(servers) / sp.Sum(a**j / sp.factorial(j), (j, 0, servers))
