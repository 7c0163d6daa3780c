"""What there is to say about a model, in sentences and rows that every view shares."""
