"""The report's account of the clinical markers: spectra, effects, scalp maps and traces."""
