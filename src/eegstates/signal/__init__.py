"""Private. Windows, spectra, filters and wavelets."""
