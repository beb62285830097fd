"""Finding a table among the cells of a text file, a worksheet or a Parquet file, and turning it into rows."""
