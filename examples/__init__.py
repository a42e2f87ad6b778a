"""Five published studies, repeated on simulated samples. Run one with `python -m examples.bay_area.run`."""
