"""Permanent set, wear and the loss of lift over a valve's life."""
