"""One printable page for each person that a saved model scores."""
