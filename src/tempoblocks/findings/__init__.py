"""What a model and its events show, and how sure that is."""
