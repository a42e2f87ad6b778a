"""Generated code of the gRPC API."""
