"""Results and plans to tables."""
