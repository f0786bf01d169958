"""Many chains: the ladder, swaps, collective messages and failure handling."""
