"""Small helpers that every layer uses: errors, numbers and units, file output and workers."""
