full:
  shrinkage: 0.001  # Share of a cross-spectrum replaced by equal, unrelated noise on every channel, so that it has a logarithm.
  clip: 2.5  # Standardised features are cut off at this many standard deviations.
  penalties: [0.03, 0.1, 0.3, 1, 3, 30]  # Ridge penalties, relative to the features' total variance, that the training people weigh.
  unusual_spreads: 3.5  # `predict` notes a visit that lies this many robust standard deviations from the typical training visit.
