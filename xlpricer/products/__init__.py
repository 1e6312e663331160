"""Trade terms, and their legs on a loss surface."""
