"""A cheaper way to run a what-if."""

from schemas.settings import load_settings
from tests.markets import publish


def run_without_dagster(folder, names, first, last, **_):
    """Stand in for `run_market`."""
    return publish(folder, load_settings(folder).expand(names), check=False, first=first, last=last)
