"""Groups of items, and their demand as the sum of their items' paths."""
