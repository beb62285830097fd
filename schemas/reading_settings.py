"""Settings that say how to read the user's files."""

from schemas.rules import Section


class InputSettings(Section):
    """How to read files that do not say so themselves."""
