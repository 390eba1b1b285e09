"""The Estimate tab and its parts."""
