"""Windows, batches, the schedule, checkpoints and the engines."""
