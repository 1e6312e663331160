"""The add-in for Excel on Windows: building it, and installing it for one user."""
