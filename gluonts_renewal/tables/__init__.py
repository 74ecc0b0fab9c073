"""Users' files and DataFrames, in and out."""
