"""From forecast paths to stock levels."""
