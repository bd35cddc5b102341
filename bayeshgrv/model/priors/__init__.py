"""Prior distributions. Each family is one file, listed in `prior.FAMILIES`, and serves every reader."""
