"""What each budget buys and yields, and the search for the best."""
