"""Data sets: uploads stored by content, data named by URL, and the names they are published under."""
