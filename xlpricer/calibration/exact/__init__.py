"""The exact fit: weights on a model's loss surface that reprice every tranche quote."""
