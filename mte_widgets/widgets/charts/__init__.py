"""Live charts, drawn with bqplot."""
