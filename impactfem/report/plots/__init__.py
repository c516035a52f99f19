"""Matplotlib figures that several views share."""
