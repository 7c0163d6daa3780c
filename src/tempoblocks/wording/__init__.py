"""Numbers, times and groups as people say them."""
