"""What the head reads: calendar, seasons, effects, attributes and running summaries."""
