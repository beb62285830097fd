"""Where an explanation's evidence came from: the run, its checks and warnings, and the files that were cited."""

from pathlib import Path

from market_io.analysis.explain.evidence import Evidence, Section
from market_io.inputs.folder import file_sha256
from schemas.wording import listed

MOST_WARNINGS_SHOWN = 10


def describe_provenance(evidence: Evidence, folder: Path) -> list[Section]:
    """Describe the publication, and every file cited so far."""
    facts = evidence.facts
    stages = {row.stage: row for row in evidence.of_day("lineage", order="stage")}
    checks = evidence.of_day("checks")
    failed = [row for row in checks if not row.passed]
    outcome = (
        f"{len(checks) - len(failed)} of its {len(checks)} checks passed"
        if failed
        else f"All {len(checks)} checks passed"
    )
    warnings = [f"Warning of stage {row.stage}: {row.message}" for row in evidence.of_day("warnings")]
    rest = len(warnings) - MOST_WARNINGS_SHOWN
    record = [
        f"This is revision {facts.revision} of the day, published at {facts.published_at.isoformat(' ', 'seconds')} "
        f"by run {facts.run_id}. Its auction has version {stages['dam'].version}, "
        f"from Rynok {stages['dam'].release}. {outcome}.",
        *(f"Check {row.check} did not: {row.detail}" for row in failed),
        *warnings[:MOST_WARNINGS_SHOWN],
        *([f"The view `warnings` has {rest} more."] if rest > 0 else []),
    ]
    hashes: dict[str, set[str]] = {}
    for one in stages["inputs"].source_files or ():
        hashes.setdefault(one["path"], set()).add(one["sha256"])
    files = [_describe_file(folder, path, hashes) for path in sorted(evidence.cited)]
    return [Section("Record", record), *([Section("Files cited", files)] if files else [])]


def _describe_file(folder: Path, cited: str, hashes: dict[str, set[str]]) -> str:
    # A sheet or a member of an archive is cited by a longer name than its file has.
    path = max((one for one in hashes if cited.startswith(one)), key=len, default=None)
    if path is None:
        return f"{cited}: the lineage has no SHA-256 for it."
    text = f"{path} had SHA-256 {listed(sorted(hashes[path]))} when its rows were stored"
    try:
        now = file_sha256(folder / path)
    except OSError:
        return f"{text}. It is no longer there; the input views keep its rows."
    if hashes[path] == {now}:
        return f"{text}, and is unchanged."
    return f"{text}. It has changed since, so its rows may have moved; the input views keep those that were used."
