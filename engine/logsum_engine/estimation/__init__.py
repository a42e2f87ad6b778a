"""Maximum likelihood under bounds and linear constraints."""
