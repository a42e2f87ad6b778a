"""Compiled code. One cached set of kernels serves every model."""
