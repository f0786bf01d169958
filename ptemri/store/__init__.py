"""Files: data readers, checkpoints and results."""
