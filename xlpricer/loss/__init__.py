"""From conditionally independent names to the loss surface."""
