"""Sample paths and exact diagnostics."""
