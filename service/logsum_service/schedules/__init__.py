"""Schedules: their timetables, their place in the store, and their history."""
