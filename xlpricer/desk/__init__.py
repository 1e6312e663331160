"""The few verbs that every front end calls."""
