"""Large samples on Dask: the workers regroup the rows, prepare the partitions and keep them."""
