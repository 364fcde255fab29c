"""The claims of chapters 2 to 5, in the order of the text.

Each formula is written here as the thesis prints it, and compared with the derived one. The names
are explained in ``proofs/notation.py``, and the rules of inference in ``proofs/facts.py``.
"""

from derivations.inventory.claims import (
    backlog_law,
    complete_backlogging,
    crossing,
    heuristic,
    lead_time,
    reformulation,
    studies,
    zero_lead_time,
)

ENTRIES = (
    zero_lead_time.FIRST_UNIT,
    *reformulation.ENTRIES,
    *zero_lead_time.ENTRIES,
    *lead_time.CHAPTER_4,
    *complete_backlogging.ENTRIES,
    *studies.SECTION_4_3,
    *backlog_law.ENTRIES,
    crossing.COST_RATE,
    *lead_time.LEMMA_4,
    *crossing.ENTRIES,
    *heuristic.ENTRIES,
    *studies.SECTION_5_3,
)
