ingestion: {}
