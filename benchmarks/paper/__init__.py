"""The experiments of Türkmen, Januschowski, Wang and Cemgil (arXiv:2010.01550)."""
