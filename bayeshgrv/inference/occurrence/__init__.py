"""How common planets are, from many stars' signals and completeness. docs/occurrence.md has the model."""
