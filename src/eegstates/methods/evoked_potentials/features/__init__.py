"""The bank of features that describe an evoked waveform."""
