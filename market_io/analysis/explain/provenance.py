"""Where an explanation's evidence came from: the run, its checks and warnings, and the files that were cited."""

from pathlib import Path

from market_io.analysis.explain.changes import describe_changes
from market_io.analysis.explain.evidence import Evidence, Section
from market_io.analysis.identity import synthetic_note
from market_io.inputs.folder import file_sha256
from schemas.rules.changes import CHANGE_SOURCE
from schemas.wording import counted, listed

MOST_WARNINGS_SHOWN = 10


def describe_provenance(evidence: Evidence, folder: Path, *, with_hashes: bool = True) -> list[Section]:
    """Describe the publication, and the files cited so far: all with their hashes, or only those that have changed."""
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
    run = f" by run {facts.run_id}. Its auction has version {stages['dam'].version}, from Rynok {stages['dam'].release}"
    record = [
        f"This is revision {facts.revision} of the day, published at {facts.published_at.isoformat(' ', 'seconds')}"
        f"{run * with_hashes}. {outcome}.",
        *synthetic_note(folder),
        *describe_changes(evidence),
        *(f"Check {row.check} did not: {row.detail}" for row in failed),
        *warnings[:MOST_WARNINGS_SHOWN],
        *([f"The view `warnings` has {rest} more."] if rest > 0 else []),
    ]
    hashes: dict[str, set[str]] = {}
    for file in stages["inputs"].source_files or ():
        hashes.setdefault(file["path"], set()).add(file["sha256"])
    files = _describe_files(folder, evidence.cited - {CHANGE_SOURCE}, hashes, with_hashes)
    return [Section("Record", record), *([Section("Files cited", files)] if files else [])]


def _describe_files(folder: Path, cited: set[str], hashes: dict[str, set[str]], with_hashes: bool) -> list[str]:
    sentences, unchanged = [], 0
    # A sheet or a member of an archive is cited by a longer name than its file has.
    for path in sorted({max(filter(name.startswith, hashes), key=len, default=name) for name in cited}):
        if path not in hashes:
            sentences.append(f"{path}: the lineage has no SHA-256 for it.")
            continue
        change = _change_since(folder / path, hashes[path])
        if with_hashes:
            stored = f"{path} had SHA-256 {listed(sorted(hashes[path]))} when its rows were stored"
            sentences.append(f"{stored}. It {change}." if change else f"{stored}, and is unchanged.")
        elif change:
            sentences.append(f"{path} {change}.")
        else:
            unchanged += 1
    if unchanged:
        files = counted(unchanged, "other file" if sentences else "file")
        sentences.append(
            f"{files} {'is' if unchanged == 1 else 'are'} unchanged since the run. --verbose gives the hashes."
        )
    return sentences


def _change_since(path: Path, stored_hashes: set[str]) -> str:
    try:
        if stored_hashes == {file_sha256(path)}:
            return ""
    except OSError:
        return "is no longer there; the input views keep its rows"
    return "has changed since, so its rows may have moved; the input views keep those that were used"
