"""The job store, the Celery app and the Dask evaluator."""
