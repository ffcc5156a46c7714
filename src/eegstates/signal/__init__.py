"""Signal processing on plain arrays: filters, cleaning, spectra and waveform measures."""
