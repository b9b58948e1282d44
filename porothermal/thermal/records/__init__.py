"""Temperature records: tables and camera frames."""
