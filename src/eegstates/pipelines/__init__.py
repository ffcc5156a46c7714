"""Kedro's pipelines: the wiring that joins the methods to the catalog."""
