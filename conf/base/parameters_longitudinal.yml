longitudinal: {}
