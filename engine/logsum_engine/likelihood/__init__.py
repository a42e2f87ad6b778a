"""The log-likelihood and the predictions of a model, as sums and rows over partitions."""
