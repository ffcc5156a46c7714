"""Hidden states: a hidden Markov model of the time-delay-embedded signal.

`embedding` turns signal into the cross-products of short blocks, in a basis that learns nothing
from anybody. A state's likelihood is linear in those, so one pass over a recording serves the
`markov` model of every split. `cohort` fits and decodes, and `classifier` scores people.
"""
