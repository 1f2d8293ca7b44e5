"""Exercises, limits and motor back ends for an ankle CPM machine and a knee orthosis."""
