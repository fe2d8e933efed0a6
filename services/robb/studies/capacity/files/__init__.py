"""The study file, with its line and its timetable."""
