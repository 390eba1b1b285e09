"""Scripts that run in a mix model's own environment. Each reads JSON and writes JSON."""
