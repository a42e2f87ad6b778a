"""Tells someone of a schedule's flagged runs, by webhook or by mail."""
