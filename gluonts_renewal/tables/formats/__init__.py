"""Bytes to cells and back: delimited text, workbooks, JSON Lines, Parquet and frames."""
