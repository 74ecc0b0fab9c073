"""Folders of shards, in one process or on Dask."""
