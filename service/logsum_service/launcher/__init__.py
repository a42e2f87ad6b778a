"""The whole service on one machine: broker, workers and front end, as supervised child processes."""
