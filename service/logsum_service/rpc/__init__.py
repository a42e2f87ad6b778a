"""The gRPC services. They translate messages; the work is done by the modules below them."""
