"""Results as people read them: an HTML report, plots, and tables for spreadsheets and papers."""
