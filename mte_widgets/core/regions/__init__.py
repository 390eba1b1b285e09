"""Tests on whole regions: from their sales over time to each cell's effect."""
