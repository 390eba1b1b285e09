"""What the screens, the report and mix models read off a fit or a decision."""
