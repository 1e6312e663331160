"""One module of worksheet functions for each feature. The registry finds them by itself."""
