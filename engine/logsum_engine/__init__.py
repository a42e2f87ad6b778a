"""The numerical engine: model file -> data -> kernels -> estimation -> inference -> simulation -> report."""

__version__ = "0.1.0"
