"""Private. Splits of people, held-out scores and their audit."""
