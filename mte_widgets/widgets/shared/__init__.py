"""Controls that more than one screen offers."""
