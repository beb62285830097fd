"""The report as an Excel workbook for people. `rynok export` writes the one for programs."""
