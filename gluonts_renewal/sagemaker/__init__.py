"""SageMaker training jobs and serving."""
