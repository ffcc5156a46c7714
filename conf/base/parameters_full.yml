full:
  shrinkage: 0.1  # Share of a cross-spectrum replaced by equal, unrelated noise on every channel, which covers the amplifier's own.
  clip: 2.5  # Standardised features are cut off at this many standard deviations.
  penalties: [0.03, 0.1, 0.3, 1, 3, 30]  # Ridge penalties, relative to the features' total variance, that the training people weigh.
  ignore_equipment: true  # Penalise the model for responding to simulated filters, amplifier noise and muscle.
  unusual_spreads: 3.5  # `predict` notes a visit that lies this many robust standard deviations from the typical training visit.
