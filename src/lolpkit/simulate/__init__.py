"""Sample paths of the battery."""
