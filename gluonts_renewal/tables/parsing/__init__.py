"""Cells to values: the header, column roles, dates and numbers."""
