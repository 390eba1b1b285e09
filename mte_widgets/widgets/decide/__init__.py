"""The Decide tab and its parts."""
