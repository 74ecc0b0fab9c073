"""Values to a catalogue: its items, timeline and covariates."""
