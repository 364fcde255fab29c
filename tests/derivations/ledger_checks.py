"""What the tests of both essays ask of each entry."""

from functools import cache
from itertools import islice

from derivations.ledger.mutants import mutants


def check_as_recorded(entry):
    verdict = entry.check()
    assert verdict.status == entry.status, verdict.explain()
    assert entry.status != "refuted" or entry.erratum is not None


def check_mutants(entry, most=1):
    """No part of a proved entry is still proved once a sign or a constant in it is altered."""
    assert entry.obligations
    for obligation in entry.obligations:
        _check_obligation(obligation, most)


def _timed_out(verdict):
    return verdict.status != "refuted" and "time limit" in verdict.reason


@cache
def _check_obligation(obligation, most):
    altered = list(islice(mutants(obligation), most))
    assert altered, obligation.text
    for mutant in altered:
        # A counterexample comes at once; most of the time goes into making it simple.
        verdict = mutant.check(3)
        verdict = mutant.check() if _timed_out(verdict) else verdict
        assert verdict.status != "proved", f"{obligation.text}: {mutant.claim} is proved too"
        # A check that ran out of time has not been seen to fail.
        assert not _timed_out(verdict), obligation.text
