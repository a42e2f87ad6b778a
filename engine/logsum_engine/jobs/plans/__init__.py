"""One module for each kind of task, each with `stages` and `run`."""
