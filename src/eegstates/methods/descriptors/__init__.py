"""Nonlinear descriptors (Mohseni and Moghaddasi 2022), selected and classified by swarms."""
