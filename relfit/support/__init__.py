"""What every package needs: arrays, checks, files, limits, units, words and parallel work."""
