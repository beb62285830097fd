"""Reading cells: numbers, units, words, dates and clock times. Nothing here knows a format or a layout."""
