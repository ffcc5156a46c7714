"""State sequences and their statistics, shared by k-means states, hidden states and microstates."""
