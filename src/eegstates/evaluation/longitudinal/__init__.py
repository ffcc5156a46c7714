"""Change in any measure over people's visits."""
