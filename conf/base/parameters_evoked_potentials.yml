evoked_potentials: {}
