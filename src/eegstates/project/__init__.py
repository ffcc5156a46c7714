"""Private. How Kedro is set up for a study: its configuration and its session."""
