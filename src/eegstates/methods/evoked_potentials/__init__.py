"""Motor evoked potentials (Yperman and others 2020): whose disability will progress."""
