"""Distributions of intervals and of sizes."""
