"""The audit of a day: claims about its result, recomputed in SQL from stored rows and without the clearing code."""

from market_io.audit.catalogue import CHECKS
from market_io.audit.model import Check, CheckResult
from market_io.audit.runner import run_checks

__all__ = ["CHECKS", "Check", "CheckResult", "run_checks"]
