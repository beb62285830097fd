"""From a market folder's files to the validated tables of one day."""

from market_io.inputs.day_inputs import DayInputs, SourceFile
from market_io.inputs.folder import folder_state
from market_io.inputs.market import MarketInput
from market_io.inputs.scan import scan_inputs

__all__ = ["DayInputs", "MarketInput", "SourceFile", "folder_state", "scan_inputs"]
