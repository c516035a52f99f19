"""Tolerance studies: the spread of results over a population of valves."""
