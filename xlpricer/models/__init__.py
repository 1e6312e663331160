"""The correlation models. Each turns a pool into a loss surface."""
