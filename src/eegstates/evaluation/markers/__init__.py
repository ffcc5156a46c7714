"""How the clinical markers relate to a study's outcome, and how reliable they are."""
