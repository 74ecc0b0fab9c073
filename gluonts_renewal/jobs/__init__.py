"""SageMaker training and serving, and scale-out on Dask."""
