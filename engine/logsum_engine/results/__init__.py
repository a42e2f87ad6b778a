"""What jobs return, as figures, tables and text."""
