"""The one writer: validates a batch of computed days, stores it, audits the stored rows and publishes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import duckdb

from assets.engine.figures import key_figures
from assets.engine.outcomes import Outcome, Result
from assets.engine.plan import DayPlan
from assets.engine.result_checks import first_invalid
from assets.engine.stages import STAGES
from assets.engine.tasks import Computed, Failed, Stopwatch
from assets.publish import audit_hash, audit_version
from market_io.audit import CheckResult, run_checks
from market_io.store import writer
from market_io.store.database import Connection
from market_io.store.layout import write_store
from market_io.store.records import INPUT_PREFIX, INPUTS, PUBLISHED, ComputedDay, Failure, Version


@dataclass(frozen=True)
class FinishedDay:
    """A day that a worker has answered, with what the store already had for it, by hash."""

    plan: DayPlan
    reply: Computed | Failed
    stored: Mapping[str, Version]


class Batch:
    """Days of one scenario that are written together."""

    def __init__(self, days: Sequence[FinishedDay], run_id: str, watch: Stopwatch) -> None:
        self._days = {day.plan.day: day for day in days}
        self._run_id, self._watch = run_id, watch
        self._failed = {day.plan.day: day.reply for day in days if isinstance(day.reply, Failed)}
        self._checks: dict[date, list[CheckResult]] = defaultdict(list)
        self._shadowed: list[date] = []  # the days that the views last showed to the audit

    def store_ahead(self, folder: Path) -> list[FinishedDay]:
        """Store the days' rows, and give the days back without them, to be audited with a later part of the batch."""
        computed = self._valid_days()
        with self._watch.timing("store"), write_store(folder) as connection:
            stored = {day.day: day.versions for day in writer.store_days(connection, computed, self._run_id)}
        return [
            replace(finished, reply=replace(finished.reply, versions=stored[day]))
            if day in stored and isinstance(finished.reply, Computed)
            else replace(finished, reply=self._failed[day])
            for day, finished in self._days.items()
        ]

    def write(self, folder: Path, *, publish: bool) -> list[Outcome]:
        """Write the days in one short visit to the store, and say how each ended."""
        computed = self._valid_days()
        same = [day for day in computed if self._is_shown(day)]
        fresh = [day for day in computed if not self._is_shown(day)]
        figures: dict[date, dict[str, dict[str, float]]] = {}
        with self._watch.timing("store"), write_store(folder) as connection:
            writer.confirm(connection, same)
            if fresh := writer.store_days(connection, fresh, self._run_id):
                with self._watch.timing("audit"):
                    fresh = self._audited(connection, fresh) if publish else fresh
                if self._shadowed != [new.day for new in fresh]:
                    writer.shadow_views(connection, fresh)
                figures = key_figures(connection)
                fresh = writer.publish(connection, fresh, self._run_id) if publish else fresh
            writer.record_failures(connection, [self._failure(day) for day in self._failed], self._run_id)
        outcomes = [
            *(Outcome(kept.scenario, kept.day, Result.UNCHANGED) for kept in same),
            *(self._outcome(new, figures.get(new.day, {}), publish) for new in fresh),
            *(self._failed_outcome(day) for day in self._failed),
        ]
        return sorted(outcomes, key=lambda outcome: outcome.day)

    def _valid_days(self) -> list[ComputedDay]:
        """Days are checked one by one only after the batch as a whole fails."""
        with self._watch.timing("validating results"):
            days = [_computed_day(finished) for day, finished in self._days.items() if day not in self._failed]
            if first_invalid(days):
                self._failed |= {alone.day: fault for alone in days if (fault := first_invalid([alone]))}
        return [computed for computed in days if computed.day not in self._failed]

    def _is_shown(self, day: ComputedDay) -> bool:
        """Say whether the views already show these very rules, warnings and versions, audited by today's checks."""
        finished = self._days[day.day]
        shown, audit = finished.plan.publication, finished.stored.get(audit_hash(day.versions))
        if shown is None or audit is None:
            return False
        same_rows = shown.version_ids == writer.pointers(day) | {"checks": audit.id}
        return same_rows and (shown.rules, shown.warnings) == (day.rules.model_dump_json(), day.warnings)

    def _audited(self, connection: Connection, days: list[ComputedDay]) -> list[ComputedDay]:
        self._run_checks(connection, days)
        for day, checks in self._checks.items():
            blocking = [result for result in checks if not result.passed and result.severity == "error"]
            if broken := [f"{result.check}: {result.detail}" for result in blocking]:
                self._failed[day] = Failed(PUBLISHED, "the audit blocked the day.\n" + "\n".join(broken))
        return [self._with_checks(audited) for audited in days if audited.day not in self._failed]

    def _run_checks(self, connection: Connection, days: list[ComputedDay]) -> None:
        writer.shadow_views(connection, days)
        self._shadowed = [audited.day for audited in days]
        try:
            for result in run_checks(connection):
                self._checks[result.day].append(result)
        except duckdb.DataError as error:  # such as an overflow, which one day's numbers can cause
            if len(days) == 1:
                self._failed[days[0].day] = Failed(PUBLISHED, f"the audit cannot be computed: {error}")
                return
            for day in days:
                self._run_checks(connection, [day])

    def _with_checks(self, day: ComputedDay) -> ComputedDay:
        version = audit_version(day.versions, self._checks[day.day])
        earlier = self._days[day.day].stored.get(version.version)
        return replace(
            day, versions=(*day.versions, earlier if earlier and earlier.digests == version.digests else version)
        )

    def _outcome(self, day: ComputedDay, figures: dict[str, dict[str, float]], published: bool) -> Outcome:
        finished, checks = self._days[day.day], self._checks.get(day.day, [])
        before = finished.plan.publication.version_ids if finished.plan.publication else {}
        stages = {version.stage for version in day.versions if version.id not in before.values()}
        if any(table.startswith(INPUT_PREFIX) for table in before.keys() - writer.pointers(day).keys()):
            stages.add(INPUTS)
        return Outcome(
            day.scenario,
            day.day,
            Result.PUBLISHED if published else Result.STORED,
            computed=tuple(
                new.name for new in day.versions if new.name in STAGES and new.version not in finished.stored
            ),
            changed=frozenset(stages),
            versions=day.versions,
            figures=figures,
            checks=tuple(checks),
            warnings=(*day.warnings, *(warning for version in day.versions for warning in version.warnings)),
        )

    def _failure(self, day: date) -> Failure:
        plan, failed = self._days[day].plan, self._failed[day]
        return Failure(plan.scenario, day, failed.stage, failed.message, plan.fingerprint, plan.method_hash)

    def _failed_outcome(self, day: date) -> Outcome:
        failure, checks = self._failure(day), tuple(self._checks.get(day, ()))
        return Outcome(failure.scenario, day, Result.FAILED, failure.message, failure.stage, checks=checks)


def _computed_day(finished: FinishedDay) -> ComputedDay:
    plan, reply = finished.plan, finished.reply
    assert plan.rules is not None
    assert isinstance(reply, Computed)
    versions = tuple(finished.stored.get(version.version, version) for version in reply.versions)
    shown = plan.publication.version_ids.values() if plan.publication else ()
    before = [version for version in finished.stored.values() if version.id in shown]
    warnings = tuple(dict.fromkeys((*reply.warnings, *_lost_files(before, versions))))
    return ComputedDay(plan.scenario, plan.day, plan.rules, plan.fingerprint, plan.method_hash, versions, warnings)


def _lost_files(before: Sequence[Version], now: Sequence[Version]) -> list[str]:
    """Removing a file may be a correction or an accident, so the day is run, and the user is told."""
    warnings = []
    for old in (version for version in before if version.stage == INPUTS):
        new = next((version for version in now if version.name == old.name), replace(old, files=(), row_counts={}))
        gone = {file["path"] for file in old.files} - {file["path"] for file in new.files}
        if gone and sum(new.row_counts.values()) < sum(old.row_counts.values()):
            warnings.append(f"It lost the rows that {', '.join(sorted(gone))} gave. `rynok history` shows the effect.")
    return warnings
