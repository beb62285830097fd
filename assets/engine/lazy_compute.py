"""What workers call. Only a process that computes a day pays for importing the mathematics."""

from assets.engine.tasks import Reply, Task
from market_io.inputs import MarketInput


def compute(task: Task, files: MarketInput | None) -> Reply:
    """Compute a day."""
    from assets.engine.compute import compute_day

    return compute_day(task, files)
