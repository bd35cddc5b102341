"""A specification and its data put together, and the likelihood that follows."""
