"""What every layer needs: arrays, memory, progress and warnings."""
