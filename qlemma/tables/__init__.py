"""Tables of cases: read them as people save them, answer each row, and write the result."""
