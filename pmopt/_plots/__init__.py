"""Plots. Each takes and returns matplotlib axes, and none calls ``show``."""
