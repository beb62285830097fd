"""Ways to spoil right results, which the audit must notice.

A module here has `CORRUPTIONS`: by check, a list of (market, SQL that corrupts it, words of the breach). It may add
`MARKETS` of its own, as in `tests.worked_days`.
"""
