"""Readers, which turn users' files into rows of the input tables. Each part imports only from those below it.

`registry`  chooses the reader for a file
`formats/`  knows the kinds of file: text, workbooks, Parquet, and each exchange's downloads
`layout/`   finds a table among cells: its header, its titles, its totals, what runs across the columns
`lines`     helps to write a reader for lines of text
`parsing/`  reads cells: numbers, units, words, dates and clock times
the rest    is what all share: the `Source` that a reader is given, the `Rows` that it yields, and names
"""
