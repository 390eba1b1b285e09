"""What a test shows with no model, and the warnings that its results earn."""
