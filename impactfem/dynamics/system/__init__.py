"""The equations of motion and their events, over flat arrays that serve every model."""
