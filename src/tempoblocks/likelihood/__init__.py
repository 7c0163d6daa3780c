"""The statistical model: what every solver, search and picture asks for its sums."""
