"""The kinds of file that are read: text, workbooks, Parquet, and the downloads of exchanges and operators."""
