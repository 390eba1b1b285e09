"""A test's results, as counts of people or as stated lifts, and each cell's effect."""
