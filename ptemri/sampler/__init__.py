"""One chain: its state, the Metropolis-Hastings step, heat schedules and moves."""
