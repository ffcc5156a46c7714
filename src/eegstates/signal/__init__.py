"""What is computed from one recording: filters, artefacts, spectra and waveform measures."""
