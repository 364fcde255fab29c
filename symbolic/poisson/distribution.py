"""The Poisson mass, distribution function and tail as expression nodes.

All three are defined at every integer, negative ones included, and at a mean of zero.
"""

from typing import Any

import flint
import numpy as np
import sympy as sp
from sympy.core.function import ArgumentIndexError

from symbolic.expressions.special import Special
from symbolic.expressions.substitution import piecewise

_NAN = flint.acb("nan")
# Beyond this mean SciPy's incomplete gamma function stops its series early.
_LARGEST_FAST_MEAN = 1e4
_MAX_TERMS = 200_000
# At fractions and at counts up to this, a node turns into its elementary value.
_LARGEST_WRITTEN_OUT = 100


class PoissonFunction(Special):
    """A function of ``(n, mean)``: an integer, and the mean of a Poisson count X."""

    nargs = 2
    text_name = ""
    latex_name = ""
    below_zero = sp.S.Zero

    @classmethod
    def eval(cls, n: sp.Expr, mean: sp.Expr) -> sp.Expr | None:
        if n.is_extended_negative:
            return cls.below_zero
        if n is sp.oo:
            return cls.at_zero_mean(n)
        if mean.is_zero and (n.is_number or n.is_positive):
            return cls.at_zero_mean(n)
        if _is_small_count(n) and mean.is_Rational:
            masses = [sp.exp(-mean) * mean**j / sp.factorial(j) for j in range(n + 1)]
            return cls._from_masses(masses)
        return None

    @staticmethod
    def _from_masses(masses: list[sp.Expr]) -> sp.Expr:
        raise NotImplementedError

    @staticmethod
    def at_zero_mean(n: sp.Expr) -> sp.Expr:
        """The value at ``n >= 0`` when X is surely zero."""
        raise NotImplementedError

    def as_step(self) -> sp.Expr:
        """The function of ``n`` that this one is at a mean of zero."""
        n, at, above = self.args[0], self.at_zero_mean(sp.S.Zero), self.at_zero_mean(sp.S.One)
        start = [] if at == above else [(at, n <= 0)]
        return piecewise([(self.below_zero, n < 0), *start, (above, sp.true)])

    @staticmethod
    def _ball(n: int, mean: flint.acb) -> flint.acb:
        raise NotImplementedError

    @staticmethod
    def _array(n: Any, mean: Any) -> Any:
        raise NotImplementedError

    @classmethod
    def enclose(cls, *arguments: flint.acb) -> flint.acb:
        n, mean = arguments[0].unique_fmpz(), arguments[1]
        if n is None:
            return _NAN
        if n < 0:
            return flint.acb(int(cls.below_zero))
        if mean.is_zero():
            return flint.acb(int(cls.at_zero_mean(sp.Integer(int(n)))))
        return cls._ball(int(n), mean)

    @classmethod
    def float64(cls, *arguments: Any) -> tuple[Any, Any]:
        from scipy import special

        n, mean = (np.asarray(argument, dtype=float) for argument in arguments)
        count = np.maximum(n, 0)
        with np.errstate(all="ignore"):
            value = np.where(n < 0, float(cls.below_zero), cls._array(count, mean))
            # The exponent's terms are each rounded before they cancel.
            size = abs(special.xlogy(count + 1, mean)) + mean + special.gammaln(count + 2)
            error = 2.0**-50 * (8 + size) * value + 1e-300
        error = np.where(mean > _LARGEST_FAST_MEAN, np.inf, error)
        return value, np.where((n < 0) | (mean == 0), 0.0, error)

    def _eval_is_real(self) -> bool | None:
        return True if self.args[1].is_real else None

    def _eval_is_extended_nonnegative(self) -> bool | None:
        return True if self.args[1].is_nonnegative else None

    def _eval_is_extended_positive(self) -> bool | None:
        n, mean = self.args
        return True if mean.is_positive and n.is_nonnegative else None

    def _sympystr(self, printer: Any) -> str:
        return f"{self.text_name}({printer.stringify(self.args, ', ')})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        n, mean = map(printer._print, self.args)
        power = f"^{{{exp}}}" if exp else ""
        return rf"{self.latex_name}\left({n}; {mean}\right){power}"


class PoissonMass(PoissonFunction):
    """P[X = n]."""

    text_name = "poisson_pmf"
    latex_name = r"\psi"

    @staticmethod
    def _from_masses(masses: list[sp.Expr]) -> sp.Expr:
        return masses[-1]

    @staticmethod
    def at_zero_mean(n: sp.Expr) -> sp.Expr:
        return sp.S.One if n.is_zero else sp.S.Zero

    @staticmethod
    def _ball(n: int, mean: flint.acb) -> flint.acb:
        return mean**n * (-mean).exp() * flint.acb(n + 1).rgamma()

    @staticmethod
    def _array(n: Any, mean: Any) -> Any:
        from scipy import special

        return np.exp(special.xlogy(n, mean) - mean - special.gammaln(n + 1))

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        if argindex != 2:
            raise ArgumentIndexError(self, argindex)
        n, mean = self.args
        return PoissonMass(n - 1, mean) - self

    def _eval_rewrite_as_factorial(self, n: sp.Expr, mean: sp.Expr, **_: Any) -> sp.Expr:
        return sp.Piecewise((sp.exp(-mean) * mean**n / sp.factorial(n), n >= 0), (0, True))


class PoissonTail(PoissonFunction):
    """P[X > n]."""

    text_name = "poisson_tail"
    latex_name = r"\bar{\Psi}"
    below_zero = sp.S.One

    @staticmethod
    def _from_masses(masses: list[sp.Expr]) -> sp.Expr:
        return 1 - sp.Add(*masses)

    @staticmethod
    def at_zero_mean(n: sp.Expr) -> sp.Expr:
        return sp.S.Zero

    @staticmethod
    def _ball(n: int, mean: flint.acb) -> flint.acb:
        return _cdf_and_tail(n, mean)[1]

    @staticmethod
    def _array(n: Any, mean: Any) -> Any:
        from scipy import special

        return special.gammainc(n + 1, mean)

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        if argindex != 2:
            raise ArgumentIndexError(self, argindex)
        return PoissonMass(*self.args)


class PoissonCDF(PoissonFunction):
    """P[X <= n]."""

    text_name = "poisson_cdf"
    latex_name = r"\Psi"

    @staticmethod
    def _from_masses(masses: list[sp.Expr]) -> sp.Expr:
        return sp.Add(*masses)

    @staticmethod
    def at_zero_mean(n: sp.Expr) -> sp.Expr:
        return sp.S.One

    @staticmethod
    def _ball(n: int, mean: flint.acb) -> flint.acb:
        return _cdf_and_tail(n, mean)[0]

    @staticmethod
    def _array(n: Any, mean: Any) -> Any:
        from scipy import special

        return special.gammaincc(n + 1, mean)

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        if argindex != 2:
            raise ArgumentIndexError(self, argindex)
        return -PoissonMass(*self.args)


def _is_small_count(n: sp.Expr) -> bool:
    return bool(n.is_Integer and 0 <= n <= _LARGEST_WRITTEN_OUT)


def _cdf_and_tail(n: int, mean: flint.acb) -> tuple[flint.acb, flint.acb]:
    """Both, from a sum of the masses on the side of ``n`` that is away from the mean.

    Those fall faster than a geometric series, which bounds what is left out. flint's incomplete
    gamma function loses most of its digits there, so it is used only if the sum is too long.
    """
    real = mean.real
    if mean.imag.is_zero() and real > 0:
        upwards = real.mid() < n + 1
        count, step = (n + 1, 1) if upwards else (n, -1)
        term = PoissonMass._ball(count, mean).real
        total, negligible = flint.arb(0), term * flint.arb(2) ** -flint.ctx.prec
        for at in range(count, count + step * _MAX_TERMS, step):
            ratio = real / (at + 1) if upwards else at / real
            total, term = total + term, term * ratio
            if term.mid() <= negligible.mid() and ratio < 1:
                side = flint.acb(total + (term / (1 - ratio)).union(flint.arb(0)))
                return (1 - side, side) if upwards else (side, 1 - side)
    cdf = mean.gamma_upper(n + 1, regularized=1)
    return cdf, 1 - cdf


class ThinnedExcess(Special):
    """A function of ``(i, n, keep, mean)``, for ``n >= 0``.

    The probability that a Poisson count reaches ``n``, and that exactly ``i`` of the events after
    the ``n``-th are kept, each independently with probability ``keep``.
    """

    nargs = 4

    @classmethod
    def eval(cls, i: sp.Expr, n: sp.Expr, keep: sp.Expr, mean: sp.Expr) -> sp.Expr | None:
        if i.is_negative:
            return sp.S.Zero
        if keep == 1 and i.is_nonnegative:
            return PoissonMass(i + n, mean)
        if n.is_zero:
            return PoissonMass(i, keep * mean)
        if keep.is_zero and i.is_Integer:
            return PoissonTail(n - 1, mean) if i == 0 else sp.S.Zero
        if _is_small_count(i) and _is_small_count(n) and keep.is_Rational and mean.is_Rational:
            # With w = 1 - keep + keep*z, the generating function is that of the whole thinned
            # count, less the counts below n, over w**n.
            def of_power(exponent: int, order: int) -> sp.Expr:
                return sp.binomial(exponent, order) * keep**order * (1 - keep) ** (exponent - order)

            whole = [PoissonMass(j, keep * mean) * of_power(-n, i - j) for j in range(i + 1)]
            below = [PoissonMass(j, mean) * of_power(j - n, i) for j in range(n)]
            return sp.Add(*whole) - sp.Add(*below)
        return None

    @staticmethod
    def enclose(*arguments: flint.acb) -> flint.acb:
        i, n = (argument.unique_fmpz() for argument in arguments[:2])
        keep, mean = arguments[2:]
        if i is None or n is None or n < 0:
            return _NAN
        if i < 0:
            return flint.acb(0)
        # The defining series is Kummer's, once its first term is taken out.
        first = keep ** int(i) * PoissonMass.enclose(flint.acb(i + n), mean)
        z = (1 - keep) * mean
        # Its terms fall at least as fast as those of exp(z). Left to choose, flint uses an
        # asymptotic series that can give no digit.
        terms = 3 * float(abs(z).upper()) + flint.ctx.prec
        if not terms < 10 * _MAX_TERMS:
            return first * z.hypgeom_1f1(i + 1, i + n + 1)
        return first * z.hypgeom([i + 1], [i + n + 1], n=int(terms))

    def _eval_is_real(self) -> bool | None:
        return True if all(argument.is_real for argument in self.args) else None

    def _eval_rewrite_as_Sum(self, *arguments: sp.Expr, **_: Any) -> sp.Expr:
        i, n, keep, mean = arguments
        k = sp.Dummy("k", integer=True)
        term = sp.binomial(k, i) * keep**i * (1 - keep) ** (k - i) * PoissonMass(k + n, mean)
        return sp.Sum(term, (k, i, sp.oo))

    def _sympystr(self, printer: Any) -> str:
        return f"thinned_excess({printer.stringify(self.args, ', ')})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        i, n, keep, mean = map(printer._print, self.args)
        power = f"^{{{exp}}}" if exp else ""
        return rf"\psi_{{B}}\left({i} \mid {n}; {keep}, {mean}\right){power}"
