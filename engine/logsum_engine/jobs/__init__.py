"""A job is stages of seeded units. The in-process runner and the workers run the same units."""
