"""Modulators, laws, the likelihood and the samplers. Tensors only: no pandas, no files."""
