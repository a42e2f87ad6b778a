"""The gRPC front end and the one-machine launcher."""
