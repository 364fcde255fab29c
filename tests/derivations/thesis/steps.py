"""The single steps that the proved claims of the thesis come down to."""

from derivations.thesis.ledger import entries
from symbolic.route import Checker

# Shared, so that each lemma is proved once in a process.
CHECKER = Checker()


def true_steps(essay):
    """The parts of each proved claim and every lemma that is cited, with a model that knows it."""
    found = {}

    def visit(claim, model, is_true):
        for leaf in claim.leaves():
            for citation in leaf.by if leaf not in found else ():
                visit(citation.claim, model, True)
            if is_true:
                found.setdefault(leaf, model)

    for entry in entries(essay):
        for claim, model in entry.claims():
            visit(claim, model, entry.status == "proved")
    return list(found.items())
