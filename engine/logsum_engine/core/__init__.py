"""What every layer uses: errors, warnings, limits, threads, progress and the form of stored records."""
