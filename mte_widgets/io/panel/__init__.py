"""Sales by region, with each region's cell."""
