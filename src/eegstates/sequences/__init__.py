"""What every kind of state shares: its fits, its sequences, and their statistics."""
