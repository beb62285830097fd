"""How scores are laid out."""

from market_io.analysis.backtest import Scores
from pipelines.cli import output
from pipelines.cli._frames import print_frames


def print_scores(scores: Scores) -> None:
    """Print the scores by zone, and the worst periods."""
    print_frames(("Scores by zone", scores.zones), ("Worst periods", scores.worst))
    whole = scores.zones.iloc[-1]
    output.note(
        f"Of {whole['prices']:,} published prices, {whole['exact']:,} are exact to 0.01 and {whole['in_range']:,} lie "
        "in the range of valid prices."
    )
    if scores.unmatched:
        counts = ", ".join(f"{zone} ({count:,})" for zone, count in scores.unmatched.items())
        output.warn(f"Published prices with no result in their zone and period are not scored: {counts}.")
