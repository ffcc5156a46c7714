"""Spectra and clinical markers of resting EEG, each from one visit's recordings alone."""
