full: {}
