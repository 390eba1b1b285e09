"""The Design tab and its parts."""
