"""What each chart shows. A widget draws it live, and the report as a picture."""
