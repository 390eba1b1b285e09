"""What a budget buys: impressions, reach and frequency, fitted to cells and a planner's points."""
