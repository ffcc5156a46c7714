audit: {}
