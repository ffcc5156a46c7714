"""The effect of a treatment in a parallel or a crossover trial, and how many people one needs."""
