"""Read vendors files."""
