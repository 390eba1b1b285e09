"""Tables of lifts: a spend, what it added and an interval, with no counts of people."""
