"""The claims about both queues. A file has one chain, so each half is a lemma in its own file."""

from derivations.thesis.study import Study

STUDIES = (
    Study(
        "eq-7.6",
        "In both queues, the stationary cost rate is a cycle's mean cost over its mean length.",
        ("cycle-unobservable", "cycle-observable"),
        after="section-7.1.three-strategies",
    ),
    Study(
        "section-8.2.patient-limit",
        "For rho < 1 the cost at each N tends to the traditional one as nu grows.",
        ("patient-limit", "traditional-cost"),
        after="section-8.2.not-convex",
    ),
)
