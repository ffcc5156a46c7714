"""Motor imagery (Russo and others): when and in which rhythm a movement can be decoded."""
